// Reads frames from the host, writes their bodies to the idle memory bank, and checks their CRCs.
//
// Two receivers listen to the line: one at the fast rate, and one at 115200 baud. The one that sees
// a frame's mark reads the rest of that frame.
module loader #(
    parameter FAST_TICKS = 10,
    parameter SLOW_TICKS = 260,
    parameter SILENCE_TICKS = 600000,  // A frame is aborted after this many cycles with no byte.
    parameter ELEMENTS = 256,
    parameter BITS = 1,
    parameter BANK_WORDS = 32768
) (
    input clock,
    input line,
    output reg writes = 0,
    output reg [14:0] address = 0,
    output reg [15:0] word = 0,
    output reg begins = 0,       // High for one cycle before a frame overwrites the bank.
    output reg ends = 0,         // High for one cycle when a frame has ended, intact or not.
    output reg is_intact = 0,
    output reg is_burst = 0,     // The frame's mark was RISB or RISP.
    output reg is_codebook = 0,  // The mark was RISC. If this and is_burst are low, it was RISA.
    output reg starts_itself = 0,  // The frame's mark was RISP.
    output reg is_slow = 0,
    output reg [135:0] header = 0,
    output [31:0] check          // The CRC of what was received.
);
    `include "crc32.vh"

    function automatic [31:0] crc_of_mark(input [7:0] letter);
        crc_of_mark = crc32(crc32(crc32(crc32(~32'd0, "R"), "I"), "S"), letter);
    endfunction

    function automatic is_mark(input [31:0] bytes);
        is_mark = bytes[31:8] == "RIS"
            && (bytes[7:0] == "A" || bytes[7:0] == "B" || bytes[7:0] == "C" || bytes[7:0] == "P");
    endfunction

    wire [31:0] fast_bytes, slow_bytes;
    wire has_fast, has_slow;
    uart_receiver #(FAST_TICKS) fast (clock, line, fast_bytes, has_fast);
    uart_receiver #(SLOW_TICKS) slow (clock, line, slow_bytes, has_slow);

    localparam HUNT = 0, HEADER = 1, JUDGE = 2, BODY = 3, CHECK = 4, DISCARD = 5;
    localparam PATTERN_WORDS = ELEMENTS * BITS / 16;
    reg [2:0] state = HUNT;
    reg [31:0] crc = 0, recent = 0;
    reg has_byte = 0, has_mark = 0, has_bad_state = 0;
    reg [15:0] left = 0;  // Counts the header bytes, body words or CRC bytes still to come.
    reg [3:0] filled = 0;
    reg [$clog2(SILENCE_TICKS):0] silence = 0;

    assign check = ~crc;
    wire [7:0] data = recent[7:0];
    wire [15:0] patterns = header[47:32];
    wire is_plausible = is_burst
        ? header[15:0] != 0 && header[15:0] <= BANK_WORDS
        : header[55:48] == 1 && header[31:0] == ELEMENTS
          && patterns != 0 && patterns <= BANK_WORDS / PATTERN_WORDS;
    // Each byte of a burst adds 8 bits to `word`. A codebook's byte adds one element, of BITS bits.
    wire [4:0] now_filled = filled + (is_burst ? 8 : BITS);

    wire has_fast_mark = has_fast && is_mark(fast_bytes);
    wire has_slow_mark = has_slow && is_mark(slow_bytes);
    wire takes_slow = state == HUNT && !has_mark ? has_slow_mark : is_slow;
    always @(posedge clock) begin
        has_mark <= state == HUNT && !has_mark && (has_fast_mark || has_slow_mark);
        has_byte <= is_slow ? has_slow : has_fast;
        recent <= takes_slow ? slow_bytes : fast_bytes;
        if (state == HUNT && !has_mark && (has_fast_mark || has_slow_mark))
            is_slow <= has_slow_mark;
    end

    always @(posedge clock) begin
        {begins, ends, writes} <= 0;
        silence <= has_byte || state == HUNT ? 0 : silence + 1;
        if (writes) address <= address + 1;
        if (has_byte && (state == HEADER || state == BODY)) crc <= crc32(crc, data);

        case (state)
            HUNT:
            if (has_mark) begin
                is_burst <= data == "B" || data == "P";
                {is_codebook, starts_itself} <= {data == "C", data == "P"};
                {address, filled, has_bad_state} <= 0;
                begins <= data != "A";
                case (data)
                    "B": {state, left, crc} <= {HEADER[2:0], 16'd17, crc_of_mark("B")};
                    "P": {state, left, crc} <= {HEADER[2:0], 16'd17, crc_of_mark("P")};
                    "C": {state, left, crc} <= {HEADER[2:0], 16'd7, crc_of_mark("C")};
                    default: {state, left, crc} <= {CHECK[2:0], 16'd4, crc_of_mark("A")};
                endcase
            end
            HEADER:
            if (has_byte) begin
                header <= {header[127:0], data};
                left <= left - 1;
                if (left == 1) state <= JUDGE;
            end
            JUDGE: begin
                left <= is_burst ? header[15:0] : patterns * PATTERN_WORDS;
                state <= is_plausible ? BODY : DISCARD;
            end
            BODY:
            if (has_byte) begin
                word <= is_burst ? word << 8 | data : word << BITS | data[BITS-1:0];
                if (is_codebook && data >> BITS != 0) has_bad_state <= 1;
                {writes, filled} <= now_filled;
                if (now_filled[4]) left <= left == 1 ? 4 : left - 1;
                if (now_filled[4] && left == 1) state <= CHECK;
            end
            CHECK:
            if (has_byte) begin
                left <= left - 1;
                if (left == 1) begin
                    {state, ends} <= {HUNT[2:0], 1'b1};
                    is_intact <= recent == check && !has_bad_state;
                end
            end
            default: ;  // DISCARD ignores all bytes until the timeout below ends the frame.
        endcase
        if (state != HUNT && silence == SILENCE_TICKS)
            {state, ends, is_intact} <= {HUNT[2:0], 1'b1, 1'b0};
    end
endmodule
