// A SoapySDR receiver for the tests, which samples in real time into a deep queue.
//
// It hears a tone at 1 GHz, whose amplitude is a float in the file that its argument `level` names.
// A negative amplitude unplugs it. It has DC of its own, and clips at full scale.
// With the argument `desk`, the tone passes through the surface of the desk at that path. With
// `only_rate`, it has that one sample rate, as an Airspy has only a few.
#include <SoapySDR/Device.hpp>
#include <SoapySDR/Registry.hpp>

#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <complex>
#include <condition_variable>
#include <deque>
#include <fstream>
#include <map>
#include <random>
#include <thread>

namespace {

using sample = std::complex<float>;
using steady = std::chrono::steady_clock;

constexpr double tone_frequency = 1e9;
constexpr size_t buffer_samples = 4096, most_buffers = 64;

double seconds_of(steady::time_point time)
{
    return std::chrono::duration<double>(time.time_since_epoch()).count();
}

/// The gain through a desk's surface. lib/virtual_usrp/desk_connection.h describes the messages.
class surface
{
public:
    explicit surface(const std::string& path) : d_socket(socket(AF_UNIX, SOCK_STREAM, 0))
    {
        sockaddr_un address{};
        address.sun_family = AF_UNIX;
        path.copy(address.sun_path, sizeof address.sun_path - 1);
        if (connect(d_socket, reinterpret_cast<sockaddr*>(&address), sizeof address) != 0)
            throw std::runtime_error("no desk answers");
        d_reader = std::thread([this] {
            while (read_message())
                ;
        });
    }
    ~surface()
    {
        shutdown(d_socket, SHUT_RDWR);
        d_reader.join();
        close(d_socket);
    }

    sample gain_at(double time)
    {
        const std::lock_guard lock(d_mutex);
        for (auto next = d_switches.begin(); next != d_switches.end() && next->first <= time;
             next = d_switches.erase(next))
            d_gain = next->second;
        return d_gain;
    }

private:
    template <class T>
    std::vector<T> read(size_t count)
    {
        std::vector<T> values(count);
        const ssize_t bytes = count * sizeof(T);
        d_is_open &= !bytes || recv(d_socket, values.data(), bytes, MSG_WAITALL) == bytes;
        return values;
    }

    bool read_message()
    {
        const auto head = read<uint32_t>(2);
        size_t table_bytes = head[1];
        std::vector<double> times{0, seconds_of(steady::now()), 0};
        std::vector<uint16_t> indices{0};
        if (head[0] == 1) {
            times = read<double>(3);
            indices = read<uint16_t>(read<uint32_t>(1)[0]);
            table_bytes -= 28 + 2 * indices.size();
        }
        const auto table = read<sample>(table_bytes / sizeof(sample));
        const std::lock_guard lock(d_mutex);
        for (size_t k = 0; d_is_open && k < indices.size(); k++)
            d_switches[times[1] + k * times[2]] = table[16 * indices[k]];
        return d_is_open;
    }

    const int d_socket;
    bool d_is_open = true;
    sample d_gain = 0;
    std::map<double, sample> d_switches;
    std::mutex d_mutex;
    std::thread d_reader;
};

class receiver : public SoapySDR::Device
{
public:
    /// Each buffer reaches the host `delay` buffers after it was filled.
    explicit receiver(const SoapySDR::Kwargs& args)
        : d_level_file(args.at("level")), d_delay(std::stoul(args.at("delay")))
    {
        if (args.count("desk"))
            d_surface = std::make_unique<surface>(args.at("desk"));
        if (args.count("only_rate"))
            d_rates = {std::stod(args.at("only_rate")), std::stod(args.at("only_rate"))};
    }
    ~receiver() override { deactivateStream(nullptr, 0, 0); }

    size_t getNumChannels(int direction) const override { return direction == SOAPY_SDR_RX; }
    SoapySDR::RangeList getSampleRateRange(int, size_t) const override { return {d_rates}; }
    void setSampleRate(int, size_t, double rate) override { d_rate = rate; }
    double getSampleRate(int, size_t) const override { return d_rate; }
    void setFrequency(int, size_t, double hertz, const SoapySDR::Kwargs&) override
    {
        d_frequency = std::clamp(hertz, 24e6, 1.766e9);
    }
    double getFrequency(int, size_t) const override { return d_frequency; }
    bool hasGainMode(int, size_t) const override { return true; }
    void setGainMode(int, size_t, bool automatic) override { d_has_agc = automatic; }
    SoapySDR::Range getGainRange(int, size_t) const override { return {0, 40}; }
    void setGain(int, size_t, double decibels) override { d_gain_db = decibels; }
    double getGain(int, size_t) const override { return d_gain_db; }

    SoapySDR::Stream* setupStream(int, const std::string&, const std::vector<size_t>&,
                                  const SoapySDR::Kwargs&) override
    {
        return reinterpret_cast<SoapySDR::Stream*>(this);
    }
    void closeStream(SoapySDR::Stream*) override {}

    int activateStream(SoapySDR::Stream*, int, long long, size_t) override
    {
        d_is_active = true;
        d_sampler = std::thread([this] { fill_queue(); });
        return 0;
    }

    int deactivateStream(SoapySDR::Stream*, int, long long) override
    {
        d_is_active = false;
        if (d_sampler.joinable())
            d_sampler.join();
        return 0;
    }

    int readStream(SoapySDR::Stream*, void* const* buffers, size_t count, int&, long long&,
                   long microseconds) override
    {
        std::unique_lock lock(d_mutex);
        const auto is_ready = [this] { return d_queue.size() > d_delay * buffer_samples; };
        if (!d_filled.wait_for(lock, std::chrono::microseconds(microseconds), is_ready))
            return SOAPY_SDR_TIMEOUT;
        if (d_queue.size() > most_buffers * buffer_samples) {
            d_queue.clear();
            return SOAPY_SDR_OVERFLOW;
        }
        count = std::min(count, d_queue.size() - d_delay * buffer_samples);
        std::copy_n(d_queue.begin(), count, static_cast<sample*>(buffers[0]));
        d_queue.erase(d_queue.begin(), d_queue.begin() + count);
        return count;
    }

private:
    /// A whole buffer has the level from its start, so it is as stale as a buffer can be.
    void fill_queue()
    {
        const auto start = steady::now();
        const double began = seconds_of(start);
        std::mt19937 random;
        std::normal_distribution<float> noise(0, 1e-3f);
        for (size_t first = 0; d_is_active; first += buffer_samples) {
            float level = 0;
            std::ifstream(d_level_file).read(reinterpret_cast<char*>(&level), sizeof level);
            const std::chrono::duration<double> end((first + buffer_samples) / d_rate);
            std::this_thread::sleep_until(start + end);
            const double amplitude = d_has_agc ? 0.5 : level * std::pow(10, (d_gain_db - 20) / 20);
            const std::lock_guard lock(d_mutex);
            for (size_t n = first; level >= 0 && n < first + buffer_samples; n++) {
                const double phase = 2 * M_PI * (tone_frequency + 1234 - d_frequency) * n / d_rate;
                const sample gain = d_surface ? d_surface->gain_at(began + n / d_rate) : 1;
                const sample value = gain * sample(std::polar(amplitude, phase)) + 0.2f;
                d_queue.emplace_back(std::clamp(value.real() + noise(random), -1.f, 1.f),
                                     std::clamp(value.imag() + noise(random), -1.f, 1.f));
            }
            d_filled.notify_one();
        }
    }

    const std::string d_level_file;
    const size_t d_delay;
    std::unique_ptr<surface> d_surface;
    SoapySDR::Range d_rates{2.25e5, 3.2e6};
    double d_rate = 1e6, d_frequency = 1e8, d_gain_db = 0;
    bool d_has_agc = true;
    std::atomic<bool> d_is_active = false;
    std::thread d_sampler;
    std::mutex d_mutex;
    std::condition_variable d_filled;
    std::deque<sample> d_queue;
};

const SoapySDR::Registry registry(
    "emulated", [](const SoapySDR::Kwargs& args) { return SoapySDR::KwargsList{args}; },
    [](const SoapySDR::Kwargs& args) -> SoapySDR::Device* { return new receiver(args); },
    SOAPY_SDR_ABI_VERSION);

} // namespace
