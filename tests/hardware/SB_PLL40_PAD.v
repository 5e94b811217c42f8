// Stands in for the iCE40's PLL. The bench drives the oscillator's pin at 30 MHz, so this passes it
// on, once it has checked that the real PLL would make 30 MHz from the iCEBreaker's 12.
module SB_PLL40_PAD #(
    parameter FEEDBACK_PATH = "SIMPLE",
    parameter DIVR = 0,
    parameter DIVF = 0,
    parameter DIVQ = 0,
    parameter FILTER_RANGE = 0
) (
    input PACKAGEPIN,
    output PLLOUTGLOBAL,
    input RESETB,
    input BYPASS
);
    if (FEEDBACK_PATH != "SIMPLE" || 12 * (DIVF + 1) != 30 * (DIVR + 1) << DIVQ)
        $error("the PLL does not make 30 MHz");

    assign PLLOUTGLOBAL = PACKAGEPIN && RESETB && !BYPASS;
endmodule
