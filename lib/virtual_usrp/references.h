#pragma once

#include "air.h"
#include "models.h"

#include <algorithm>

namespace gr::ris::virtual_usrp {

/// The radio's clock source (10 MHz) and time source (PPS), with the rules for choosing them.
class references
{
public:
    /// `fault` simulates a missing input: "reference" for the external 10 MHz, or "pps" for the
    /// external PPS.
    references(const model& model, std::shared_ptr<air> air, std::string fault)
        : d_model(model), d_air(std::move(air)), d_fault(std::move(fault))
    {
    }

    const std::string& clock_source() const { return d_clock_source; }
    const std::string& time_source() const { return d_time_source; }

    strings time_sources() const
    {
        strings sources{"internal", "external"};
        if (contains(d_model.clock_sources, "gpsdo"))
            sources.push_back("gpsdo");
        return sources;
    }

    /// Selects the clock source. An N3xx or X4xx also changes its time source, without a warning,
    /// if that is incompatible with `source`.
    void set_clock_source(const std::string& source)
    {
        if (!contains(d_model.clock_sources, source))
            throw uhd::key_error("unknown clock source: " + source);
        const bool has_pps = contains(time_sources(), source);
        choose(source, is_pair(source, d_time_source) ? d_time_source
                       : has_pps                      ? source
                                                      : "internal");
    }

    /// Selects the time source. An N3xx or X4xx also changes its clock source, without a warning,
    /// if that is incompatible with `source`.
    void set_time_source(const std::string& source)
    {
        if (!contains(time_sources(), source))
            throw uhd::key_error("unknown time source: " + source);
        choose(is_pair(d_clock_source, source) ? d_clock_source : source, source);
    }

    bool is_locked() const { return has_reference(d_clock_source) && d_air->now() >= d_locks_at; }
    bool has_pps() const { return d_time_source == "internal" || d_fault != "pps"; }

private:
    static constexpr double seconds_to_lock = 0.5;

    bool has_reference(const std::string& source) const
    {
        return source == "internal" || source == "mboard" || d_fault != "reference";
    }

    bool is_pair(const std::string& clock, const std::string& time) const
    {
        if (d_model.kind == family::n3xx)
            return clock == time || (clock == "external" && time == "internal");
        return d_model.kind != family::x4xx || clock == time || time == "internal";
    }

    /// Selects both sources. Every model but the B2xx waits here for the reference to lock, and
    /// throws if it does not. A B2xx returns at once and locks later.
    void choose(const std::string clock, const std::string time)
    {
        // The B200mini has no GPSDO, and one connector for both 10 MHz and PPS.
        if (clock == "external" && time == clock && !contains(d_model.clock_sources, "gpsdo"))
            throw uhd::value_error(
                "external reference cannot be both a time source and a clock source");
        if (clock != d_clock_source)
            d_locks_at = d_air->now() + seconds_to_lock;
        d_clock_source = clock;
        d_time_source = time;
        if (d_model.kind == family::b2xx)
            return;
        const bool is_patient = d_model.kind == family::x3xx && !has_reference(clock);
        d_air->wait_until(is_patient ? d_air->now() + 30 : d_locks_at);
        if (!has_reference(clock))
            throw uhd::runtime_error("Reference Clock PLL failed to lock to " + clock + " source.");
    }

    const model& d_model;
    const std::shared_ptr<air> d_air;
    const std::string d_fault;
    std::string d_clock_source = "internal", d_time_source = "internal";
    double d_locks_at = 0;
};

} // namespace gr::ris::virtual_usrp
