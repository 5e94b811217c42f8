// The sequencer on an iCEBreaker board. Its 24 Pmod pins are, in this order: the inputs from the
// radio, the latch, the shift clock, one data pin for each chain, and direct pins for the rest.
//
// No pin may be `inout`. The logic that reads an output would then be routed through its pad, where
// the cable's load delays it, and nextpnr leaves such a path out of its timing check.
module icebreaker #(
    parameter BAUD = 3_000_000,
    parameter CHAINS = 8,
    parameter LENGTH = 32,
    parameter BITS = 1,
    parameter SHIFT_TICKS = 4,
    parameter RADIO_PINS = 8
) (
    input oscillator,
    input from_host,
    output to_host,
    input [RADIO_PINS-1:0] pmod_in,
    output [23:RADIO_PINS] pmod_out
);
    localparam DIRECT_PINS = 22 - RADIO_PINS - CHAINS;

    // The PLL makes 12 MHz x 80 / 32 = 30 MHz.
    wire clock;
    SB_PLL40_PAD #(
        .FEEDBACK_PATH("SIMPLE"), .DIVR(0), .DIVF(79), .DIVQ(5), .FILTER_RANGE(1)
    ) pll (
        .PACKAGEPIN(oscillator), .PLLOUTGLOBAL(clock), .RESETB(1'b1), .BYPASS(1'b0)
    );

    wire [CHAINS-1:0] data;
    wire [DIRECT_PINS-1:0] direct;
    wire shift_clock, latch;
    assign pmod_out = {direct, data, shift_clock, latch};
    sequencer #(
        .CLOCK_HZ(30_000_000), .BAUD(BAUD), .CHAINS(CHAINS), .LENGTH(LENGTH), .BITS(BITS),
        .SHIFT_TICKS(SHIFT_TICKS), .RADIO_PINS(RADIO_PINS), .DIRECT_PINS(DIRECT_PINS)
    ) sequencer (
        .clock(clock), .from_host(from_host), .to_host(to_host),
        .from_radio(pmod_in), .data(data), .shift_clock(shift_clock), .latch(latch),
        .direct(direct)
    );
endmodule
