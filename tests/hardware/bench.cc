// Runs the sequencer's top module under Verilator, with shift registers on its Pmod pins and a
// pseudo-terminal on its serial line.
//
// It prints the pseudo-terminal's path, and then one line for each latch: the clock cycle, the
// registers' outputs and the direct pins. Standard input takes the commands "pins N", "baud N",
// "spike CYCLES", "buffer NANOSECONDS" and "run CYCLES". Each is confirmed by a line with "done"
// and the clock cycle at which it began.
#include "Vicebreaker.h"

#include <fcntl.h>
#include <poll.h>
#include <termios.h>
#include <unistd.h>

#include <cstdio>
#include <deque>
#include <numeric>
#include <string>
#include <vector>

namespace {

constexpr double clock_hz = 30e6;

/// The nanoseconds that a register needs around the rising edges of its shift clock and its latch.
struct timing {
    double data_setup, data_hold, clock_width;
    double clock_to_latch, latch_width, latch_to_clock;
};

/// Chains of shift registers. A bit whose timing is violated becomes 'x'.
///
/// They shift on the rising edge of the shift clock. A 74HC595 copies its bits to its outputs on
/// the rising edge of the latch, and an HV5308 for as long as the latch is high. Both give the same
/// outputs unless a shift comes during the latch, which counts as a violation.
class registers
{
public:
    /// Makes them HV5308s, behind a buffer whose outputs settle within `nanoseconds` of a change.
    /// One signal may pass at once and another only then, so each need grows by that time.
    void put_behind_buffer(double nanoseconds)
    {
        d_needs = {25, 10, 62, 50, 50, 50};
        d_skew = nanoseconds;
    }

    /// `pins` has the latch in its lowest bit, and then the shift clock, the data and the direct
    /// pins.
    void watch(uint64_t cycle, unsigned pins)
    {
        const unsigned changed = pins ^ d_pins;
        if (!changed)
            return;
        d_now = cycle;
        d_pins = pins;
        for (size_t chain = 0; chain < CHAINS; chain++)
            if (changed >> (2 + chain) & 1)
                change_data(chain);
        if (changed & 2)
            change_clock(pins & 2);
        if (changed & 1)
            change_latch(pins & 1);
    }

private:
    bool has_lasted(uint64_t since, double nanoseconds) const
    {
        return (d_now - since) * 1e9 / clock_hz >= nanoseconds + d_skew;
    }

    void change_data(size_t chain)
    {
        if (!has_lasted(d_clock_rose, d_needs.data_hold))
            d_chains[chain].back() = 'x';
        d_data_changed[chain] = d_now;
    }

    void change_clock(bool rises)
    {
        const bool is_wide = has_lasted(rises ? d_clock_fell : d_clock_rose, d_needs.clock_width);
        (rises ? d_clock_rose : d_clock_fell) = d_now;
        if (rises && (d_pins & 1 || !has_lasted(d_latch_fell, d_needs.latch_to_clock)))
            std::printf("%lu %s 0\n", d_now, unknown().c_str());
        for (size_t chain = 0; chain < CHAINS; chain++) {
            std::string& bits = d_chains[chain];
            if (rises)
                bits = bits.substr(1) + char('0' + (d_pins >> (2 + chain) & 1));
            if (!is_wide || (rises && !has_lasted(d_data_changed[chain], d_needs.data_setup)))
                bits.back() = 'x';
        }
    }

    void change_latch(bool rises)
    {
        if (rises) {
            d_latch_rose = d_now;
            d_outputs = std::accumulate(d_chains.begin(), d_chains.end(), std::string());
            d_direct = d_pins >> (2 + CHAINS);
            if (!has_lasted(d_clock_rose, d_needs.clock_to_latch))
                d_outputs = unknown();
            return;
        }
        d_latch_fell = d_now;
        if (!has_lasted(d_latch_rose, d_needs.latch_width))
            d_outputs = unknown();
        std::printf("%lu %s %u\n", d_latch_rose, d_outputs.c_str(), d_direct);
    }

    static std::string unknown() { return std::string(CHAINS * LENGTH, 'x'); }

    timing d_needs{30, 30, 30, 30, 30, 30}; // One clock cycle for each, for a 74HC595.
    double d_skew = 0;
    /// Each chain's bits, with the one that is farthest from the data pin first.
    std::vector<std::string> d_chains{CHAINS, std::string(LENGTH, '0')};
    std::string d_outputs;
    unsigned d_pins = 0, d_direct = 0;
    uint64_t d_now = 0, d_clock_rose = 0, d_clock_fell = 0, d_latch_rose = 0, d_latch_fell = 0;
    uint64_t d_data_changed[CHAINS] = {};
};

class bench
{
public:
    explicit bench(int port) : d_port(port)
    {
        d_gateware.from_host = 1;
        d_gateware.eval();
    }

    uint64_t now() const { return d_now; }
    /// Returns whether the line has been quiet for longer than the gateware's time-out.
    bool is_quiet() const
    {
        return d_to_send.empty() && d_now > d_last_activity + 0.025 * clock_hz;
    }
    void set_pins(unsigned pins) { d_gateware.pmod_in = pins; }
    void spike(uint64_t cycles)
    {
        d_gateware.pmod_in ^= 1;
        run(cycles);
        d_gateware.pmod_in ^= 1;
    }
    void set_baud(double baud) { d_bit_cycles = clock_hz / baud; }
    void set_buffer(double nanoseconds) { d_registers.put_behind_buffer(nanoseconds); }

    void run(uint64_t cycles)
    {
        for (uint64_t end = d_now + cycles; d_now < end; d_now++) {
            if (d_now % 2048 == 0)
                read_port();
            drive_line();
            for (const int level : {0, 1}) {
                d_gateware.oscillator = level;
                d_gateware.eval();
            }
            watch_line();
            d_registers.watch(d_now, d_gateware.pmod_out);
        }
    }

private:
    void read_port()
    {
        uint8_t bytes[4096];
        const ssize_t count = read(d_port, bytes, sizeof bytes);
        if (count > 0 && d_to_send.empty())
            d_next_bit = std::max<double>(d_next_bit, d_now);
        for (ssize_t k = 0; k < count; k++)
            for (int bit = 0; bit < 10; bit++)
                d_to_send.push_back((0x200 | bytes[k] << 1) >> bit & 1);
    }

    void drive_line()
    {
        if (d_to_send.empty() || d_now < d_next_bit)
            return;
        d_gateware.from_host = d_to_send.front();
        d_to_send.pop_front();
        d_next_bit += d_bit_cycles;
        d_last_activity = d_now;
    }

    void watch_line()
    {
        if (d_bits_heard < 0 && !d_gateware.to_host) {
            d_bits_heard = d_heard = 0;
            d_next_sample = d_now + 1.5 * d_bit_cycles;
        } else if (d_bits_heard >= 0 && d_now >= d_next_sample) {
            d_next_sample += d_bit_cycles;
            if (d_bits_heard < 8) {
                d_heard |= d_gateware.to_host << d_bits_heard++;
                return;
            }
            d_bits_heard = -1;
            if (d_gateware.to_host && write(d_port, &d_heard, 1) != 1)
                std::perror("write");
        }
    }

    Vicebreaker d_gateware;
    registers d_registers;
    int d_port;
    uint64_t d_now = 0, d_last_activity = 0;
    double d_bit_cycles = 10, d_next_bit = 0, d_next_sample = 0;
    std::deque<bool> d_to_send;
    int d_bits_heard = -1;
    uint8_t d_heard = 0;
};

} // namespace

int main()
{
    const int port = posix_openpt(O_RDWR | O_NOCTTY | O_NONBLOCK);
    if (port < 0 || grantpt(port) != 0 || unlockpt(port) != 0)
        return 1;
    // Holding the other end open keeps the port alive between drivers.
    const int other_end = open(ptsname(port), O_RDWR | O_NOCTTY);
    termios raw;
    tcgetattr(other_end, &raw);
    cfmakeraw(&raw);
    tcsetattr(other_end, TCSANOW, &raw);
    std::setvbuf(stdout, nullptr, _IOLBF, 0);
    std::setvbuf(stdin, nullptr, _IONBF, 0);
    std::puts(ptsname(port));

    bench gateware(port);
    for (;;) {
        pollfd sources[] = {{STDIN_FILENO, POLLIN, 0}, {port, POLLIN, 0}};
        poll(sources, 2, gateware.is_quiet() ? -1 : 0);
        if (!sources[0].revents) {
            gateware.run(2048);
            continue;
        }
        char line[64], command[16];
        unsigned long value;
        if (!std::fgets(line, sizeof line, stdin) ||
            std::sscanf(line, "%15s %lu", command, &value) != 2)
            return 0;
        const uint64_t began = gateware.now();
        const std::string name = command;
        if (name == "pins")
            gateware.set_pins(value);
        else if (name == "baud")
            gateware.set_baud(value);
        else if (name == "buffer")
            gateware.set_buffer(value);
        else if (name == "spike")
            gateware.spike(value);
        gateware.run(name == "run" ? value : 16);
        std::printf("done %lu\n", began);
    }
}
