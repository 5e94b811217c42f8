// Plays patterns from the active memory bank. For each slot, it reads an index, fetches that
// pattern, shifts it into the surface's shift registers, and latches it when the slot is due.
module player #(
    parameter CHAINS = 8,
    parameter LENGTH = 32,
    parameter SHIFT_TICKS = 4,
    parameter DIRECT_PINS = 6
) (
    input clock,
    // `play` starts a burst, whose indices have `width` bits each and begin at the word `indices`.
    input play,
    input [23:0] slots,
    input [3:0] width,
    input [14:0] indices,
    input is_due,
    // `show` ends any burst, and latches the pattern `shown` as soon as it has been shifted in.
    input show,
    input [11:0] shown,
    output is_idle,
    output is_playing,
    output reg [23:0] slots_left = 0,
    // The memory returns `word` two clock cycles after it gets `address`.
    output [14:0] address,
    input [15:0] word,
    output reg [CHAINS-1:0] data = 0,
    output reg shift_clock = 0,
    output reg latch = 0,
    output reg [DIRECT_PINS-1:0] direct = 0
);
    localparam SIZE = CHAINS * LENGTH, WORDS = SIZE / 16;
    // The latch uses the same line buffers as the shift clock, so its pulse must be no shorter.
    localparam LATCH_TICKS = SHIFT_TICKS > 8 ? (SHIFT_TICKS + 1) / 2 : 4;
    localparam IDLE = 0, INDEX = 1, AIM = 2, FETCH = 3, DRAIN = 4, SHIFT = 5, READY = 6;
    reg [2:0] state = IDLE;
    reg [11:0] left = 0;  // Counts the index bits, pattern words or shift steps that remain.
    reg [3:0] own_width = 0;
    reg [18:0] index_bit = 0;
    reg [14:0] pattern_word = 0;
    reg [11:0] index = 0;
    reg [SIZE-1:0] pattern = 0;  // The first element is in the top bit.
    reg [DIRECT_PINS-1:0] next_direct = 0;
    reg [$clog2(SHIFT_TICKS)-1:0] tick = 0;
    reg [$clog2(LATCH_TICKS)-1:0] latch_left = 0;
    // These delay lines match the memory's latency, and tell what each arriving word is for.
    reg [1:0] reads_index = 0, reads_pattern = 0;
    reg [7:0] bit_numbers = 0;
    integer k;

    assign is_idle = state == IDLE;
    assign is_playing = slots_left != 0;
    assign address = state == INDEX ? index_bit[18:4] : pattern_word;

    always @(posedge clock) begin
        reads_index <= {reads_index[0], state == INDEX};
        reads_pattern <= {reads_pattern[0], state == FETCH};
        bit_numbers <= {bit_numbers[3:0], ~index_bit[3:0]};
        if (reads_index[1]) index <= {index[10:0], word[bit_numbers[7:4]]};
        if (reads_pattern[1]) pattern <= pattern << 16 | {{SIZE - 16{1'b0}}, word};
        shift_clock <= state == SHIFT && tick >= SHIFT_TICKS / 2;
        if (latch_left != 0) latch_left <= latch_left - 1;
        else latch <= 0;

        case (state)
            INDEX: begin
                index_bit <= index_bit + 1;
                left <= left - 1;
                if (left == 1) state <= AIM;
            end
            AIM:
            if (reads_index == 0) begin
                pattern_word <= index * WORDS;
                {state, left} <= {FETCH[2:0], WORDS[11:0]};
            end
            FETCH: begin
                pattern_word <= pattern_word + 1;
                left <= left - 1;
                if (left == 1) state <= DRAIN;
            end
            DRAIN:
            // Some latches are transparent while `latch` is high, so shift only once it is low.
            if (reads_pattern == 0 && !latch) begin
                for (k = 0; k < DIRECT_PINS; k = k + 1) next_direct[k] <= pattern[SIZE-1-k];
                {state, left} <= {SHIFT[2:0], LENGTH[11:0]};
                tick <= 0;
            end
            SHIFT: begin
                // The data changes while the shift clock is low, half a period before it rises.
                if (tick == 0) begin
                    for (k = 0; k < CHAINS; k = k + 1) data[k] <= pattern[SIZE-1-k*LENGTH];
                    pattern <= pattern << 1;
                end
                tick <= tick == SHIFT_TICKS - 1 ? 0 : tick + 1;
                if (tick == SHIFT_TICKS - 1) left <= left - 1;
                if (tick == SHIFT_TICKS - 1 && left == 1) state <= READY;
            end
            READY:
            if (!shift_clock && (is_due || !is_playing)) begin
                {latch, direct} <= {1'b1, next_direct};
                latch_left <= LATCH_TICKS - 1;
                {index, left} <= {12'd0, 8'd0, own_width};
                if (is_playing) slots_left <= slots_left - 1;
                state <= slots_left > 1 ? INDEX : IDLE;
            end
            default: ;
        endcase

        if (play) begin
            {slots_left, own_width, index_bit} <= {slots, width, indices, 4'd0};
            {state, index, left} <= {INDEX[2:0], 12'd0, 8'd0, width};
        end else if (show) begin
            {state, index, slots_left, reads_index} <= {AIM[2:0], shown, 24'd0, 2'd0};
        end
    end
endmodule
