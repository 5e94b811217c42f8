#pragma once

#include "air.h"

#include <cmath>

namespace gr::ris::virtual_usrp {

/// Keeps the radio's device time, which is the simulation time (`air::now`) plus an offset that
/// programs can set. PPS edges come at whole seconds of the simulation time. All times are in
/// seconds, and all methods are thread-safe.
class timekeeper
{
public:
    /// The device time starts at a whole millisecond of the simulation time, so that both clocks
    /// have the same sampling instants at the usual sample rates.
    explicit timekeeper(std::shared_ptr<air> air) : d_air(std::move(air))
    {
        set_at(std::floor(1000 * d_air->now()) / 1000, 0);
    }

    double to_radio(double air_time) const
    {
        const std::lock_guard lock(d_mutex);
        return air_time + (air_time < d_changes_at ? d_offset_before : d_offset_after);
    }
    double to_air(double radio_time) const
    {
        const double air_now = d_air->now();
        return radio_time - to_radio(air_now) + air_now;
    }

    double now() const { return to_radio(d_air->now()); }
    double last_pps() const { return to_radio(std::floor(d_air->now())); }
    void set_now(double radio_time) { set_at(d_air->now(), radio_time); }
    void set_next_pps(double radio_time) { set_at(std::ceil(d_air->now()), radio_time); }

private:
    void set_at(double air_time, double radio_time)
    {
        const double offset = -to_air(0);
        const std::lock_guard lock(d_mutex);
        d_changes_at = air_time;
        d_offset_before = offset;
        d_offset_after = radio_time - air_time;
    }

    const std::shared_ptr<air> d_air;
    mutable std::mutex d_mutex;
    double d_changes_at = 0, d_offset_before = 0, d_offset_after = 0;
};

} // namespace gr::ris::virtual_usrp
