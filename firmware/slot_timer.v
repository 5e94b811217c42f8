// Marks the start of each slot of a burst. The first comes `delay` cycles after `start`. A phase
// accumulator times the others, so a slot need not be a whole number of cycles.
//
// The accumulator keeps running after a burst. If `keeps_phase` is high, `start` changes only the
// step, so that the new burst's slots stay in phase with those of the previous burst.
module slot_timer (
    input clock,
    input start,
    input keeps_phase,
    input [23:0] delay,
    input [39:0] step,  // Slots per clock cycle, times 2^40.
    output reg is_due = 0
);
    reg [23:0] delay_left = 0;
    reg [39:0] phase = 0, own_step = 0;
    reg is_waiting = 0;

    always @(posedge clock) begin
        if (start && !keeps_phase) begin
            {delay_left, phase, is_due} <= {delay, 40'd0, 1'b0};
        end else if (is_waiting) begin
            delay_left <= delay_left - 1;
            is_due <= delay_left == 1;
            is_waiting <= delay_left != 1;
        end else begin
            {is_due, phase} <= {1'b0, phase} + {1'b0, own_step};
        end
        if (start) {own_step, is_waiting} <= {step, !keeps_phase};
    end
endmodule
