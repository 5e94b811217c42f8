// Answers the host: a codebook frame with a line of text, and any other with a status and its CRC.
module answerer #(
    parameter FAST_TICKS = 10,
    parameter SLOW_TICKS = 260,
    parameter STATUS_BYTES = 32
) (
    input clock,
    input start,
    input is_slow,
    input as_text,
    input is_intact,
    input [31:0] check,
    input [8*STATUS_BYTES-1:0] status,
    output line
);
    `include "crc32.vh"

    function automatic [63:0] hexadecimal(input [31:0] value);
        integer k;
        for (k = 0; k < 8; k = k + 1)
            hexadecimal[8*k+:8] = {4'd0, value[4*k+:4]} + (value[4*k+:4] < 10 ? "0" : "A" - 8'd10);
    endfunction

    localparam TOP = 8 * STATUS_BYTES - 1;
    reg [TOP:0] bytes = 0;
    reg [5:0] left = 0;
    reg [31:0] crc = 0;
    reg needs_crc = 0, answers_slowly = 0;

    wire is_ready;
    wire [15:0] ticks = answers_slowly ? SLOW_TICKS : FAST_TICKS;
    uart_transmitter transmitter (clock, ticks, left != 0, bytes[TOP-:8], is_ready, line);

    always @(posedge clock)
        if (left != 0) begin
            if (is_ready) begin
                bytes <= bytes << 8;
                crc <= crc32(crc, bytes[TOP-:8]);
                left <= left - 1;
            end
        end else if (needs_crc) begin
            {bytes[TOP-:32], left, needs_crc} <= {~crc, 6'd4, 1'b0};
        end else if (start) begin
            {crc, needs_crc, answers_slowly} <= {~32'd0, !as_text, is_slow};
            {bytes, left} <= {status, STATUS_BYTES[5:0]};
            if (as_text && is_intact)
                {bytes[TOP-:96], left} <= {"OK ", hexadecimal(check), "\n", 6'd12};
            else if (as_text) {bytes[TOP-:48], left} <= {"ERROR\n", 6'd6};
        end
endmodule
