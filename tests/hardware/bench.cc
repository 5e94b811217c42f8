// Runs the sequencer's gateware under Verilator, with 74HC595 registers on its outputs and a
// pseudo-terminal on its serial line.
//
// It prints the pseudo-terminal's path, and then one line for each latch: the clock cycle, the
// registers' outputs and the direct pins. Standard input takes the commands "pins N", "baud N",
// "spike CYCLES" and "run CYCLES". Each is confirmed by a line with "done" and the clock cycle at
// which it began.
#include "Vsequencer.h"

#include <fcntl.h>
#include <poll.h>
#include <termios.h>
#include <unistd.h>

#include <cstdio>
#include <deque>
#include <string>
#include <vector>

namespace {

constexpr double clock_hz = 30e6;

class bench
{
public:
    explicit bench(int port) : d_port(port), d_chains(CHAINS, std::string(LENGTH, '0'))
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
    void set_pins(unsigned pins) { d_gateware.from_radio = pins; }
    void spike(uint64_t cycles)
    {
        d_gateware.from_radio ^= 1;
        run(cycles);
        d_gateware.from_radio ^= 1;
    }
    void set_baud(double baud) { d_bit_cycles = clock_hz / baud; }

    void run(uint64_t cycles)
    {
        for (uint64_t end = d_now + cycles; d_now < end; d_now++) {
            if (d_now % 2048 == 0)
                read_port();
            drive_line();
            for (const int level : {0, 1}) {
                d_gateware.clock = level;
                d_gateware.eval();
            }
            watch_line();
            watch_registers();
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

    /// A 74HC595 shifts on the rising edge of its shift clock, and copies its shift register to its
    /// outputs on the rising edge of its latch. Its data must be steady before the edge.
    void watch_registers()
    {
        if (d_gateware.shift_clock && !d_shift_clock)
            for (size_t chain = 0; chain < CHAINS; chain++) {
                const unsigned level = d_data >> chain & 1;
                const bool is_steady = (d_gateware.data >> chain & 1) == level && !d_gateware.latch;
                d_chains[chain] = d_chains[chain].substr(1) + (is_steady ? char('0' + level) : 'x');
            }
        if (d_gateware.latch && !d_latch) {
            std::string outputs;
            for (const auto& chain : d_chains)
                outputs += chain;
            std::printf("%lu %s %u\n", d_now, outputs.c_str(), unsigned(d_gateware.direct));
        }
        d_shift_clock = d_gateware.shift_clock;
        d_latch = d_gateware.latch;
        d_data = d_gateware.data;
    }

    Vsequencer d_gateware;
    int d_port;
    uint64_t d_now = 0, d_last_activity = 0;
    double d_bit_cycles = 10, d_next_bit = 0, d_next_sample = 0;
    std::deque<bool> d_to_send;
    int d_bits_heard = -1;
    uint8_t d_heard = 0;
    /// Each chain's bits, with the one that is farthest from the data pin first.
    std::vector<std::string> d_chains;
    bool d_shift_clock = false, d_latch = false;
    unsigned d_data = 0;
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
        if (command[0] == 'p')
            gateware.set_pins(value);
        else if (command[0] == 'b')
            gateware.set_baud(value);
        else if (command[0] == 's')
            gateware.spike(value);
        gateware.run(command[0] == 'r' ? value : 16);
        std::printf("done %lu\n", began);
    }
}
