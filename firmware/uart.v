// A serial line with 8 data bits, no parity and one stop bit.

// Receives bytes at TICKS clock cycles per bit. `line` must be synchronous to the clock.
module uart_receiver #(
    parameter TICKS = 10
) (
    input clock,
    input line,
    output reg [31:0] recent = 0,  // The last four bytes, with the newest in the low bits.
    output reg has_byte = 0        // High for one cycle when `recent` has a new byte.
);
    reg [3:0] bits_left = 0;
    reg [$clog2(TICKS)-1:0] timer = 0;
    reg [7:0] data = 0;

    always @(posedge clock) begin
        has_byte <= 0;
        if (bits_left == 0) begin
            // From the start bit's edge, wait until its middle.
            timer <= TICKS / 2 - 1;
            if (!line) bits_left <= 10;
        end else if (timer != 0) begin
            timer <= timer - 1;
        end else begin
            timer <= TICKS - 1;
            bits_left <= bits_left == 10 && line ? 0 : bits_left - 1;
            data <= {line, data[7:1]};
            if (bits_left == 1 && line) begin
                recent <= {recent[23:0], data};
                has_byte <= 1;
            end
        end
    end
endmodule

// Sends a byte in each cycle in which both `send` and `is_ready` are high.
module uart_transmitter (
    input clock,
    input [15:0] ticks,  // Clock cycles per bit.
    input send,
    input [7:0] data,
    output is_ready,
    output line
);
    reg [3:0] bits_left = 0;
    reg [15:0] timer = 0;
    reg [8:0] bits = ~9'd0;

    assign is_ready = bits_left == 0;
    assign line = bits[0];

    always @(posedge clock)
        if (is_ready) begin
            timer <= ticks;
            if (send) {bits, bits_left} <= {data, 1'b0, 4'd10};
        end else if (timer != 1) begin
            timer <= timer - 1;
        end else begin
            timer <= ticks;
            bits <= {1'b1, bits[8:1]};
            bits_left <= bits_left - 1;
        end
endmodule
