// A controller that plays a surface's patterns on its own clock. README.md describes its
// protocol, and docs/reference/sequencer.md its wiring.
//
// The player reads one memory bank while the next frame is loaded into the other. The banks swap
// when that frame's burst starts, so a damaged frame cannot harm a running burst. A RISB burst
// starts at a trigger edge from the radio, and a RISP burst as soon as no other burst is playing.
module sequencer #(
    parameter CLOCK_HZ = 30_000_000,
    parameter BAUD = 3_000_000,
    parameter CHAINS = 8,       // The number of chains of shift registers.
    parameter LENGTH = 32,      // Bits per chain. CHAINS x LENGTH must be a multiple of 16.
    parameter BITS = 1,         // The bits of each element: 1, 2, 4 or 8.
    parameter SHIFT_TICKS = 4,  // Clock cycles per period of the shift clock, from 2 to 30.
    parameter RADIO_PINS = 8,   // Up to 12 inputs from the radio. The first starts a burst.
    parameter DIRECT_PINS = 6   // Outputs that drive the pattern's first bits directly, unshifted.
) (
    input clock,
    input from_host,
    output to_host,
    input [RADIO_PINS-1:0] from_radio,
    output [CHAINS-1:0] data,
    output shift_clock,
    output latch,
    output [DIRECT_PINS-1:0] direct
);
    localparam BANK_WORDS = 32768;
    localparam FAST_TICKS = (CLOCK_HZ + BAUD / 2) / BAUD, SLOW_TICKS = CLOCK_HZ / 115200;
    // The shortest slot, in cycles: 12 to read the index, one per pattern word, the shift, and 12
    // of overhead. Even the longest latch pulse ends while the index and the pattern are read.
    localparam LEAST_TICKS = 24 + CHAINS * LENGTH / 16 + LENGTH * SHIFT_TICKS;

    // The inputs are asynchronous, so each passes through a two-flip-flop synchroniser.
    reg [1:0] line = 2'b11;
    reg [RADIO_PINS-1:0] unsettled = 0, pins = 0, pins_before = 0, pins_earlier = 0;
    always @(posedge clock) begin
        line <= {line[0], from_host};
        {unsettled, pins, pins_before, pins_earlier} <= {from_radio, unsettled, pins, pins_before};
    end

    wire writes, begins, ends, is_intact, is_burst, is_codebook, starts_itself, is_slow;
    wire [14:0] write_address, read_address;
    wire [15:0] written;
    wire [135:0] header;
    wire [31:0] check;
    loader #(
        .FAST_TICKS(FAST_TICKS), .SLOW_TICKS(SLOW_TICKS), .SILENCE_TICKS(CLOCK_HZ / 50),
        .ELEMENTS(CHAINS * LENGTH / BITS), .BITS(BITS), .BANK_WORDS(BANK_WORDS)
    ) loader (
        .clock(clock), .line(line[1]), .writes(writes), .address(write_address), .word(written),
        .begins(begins), .ends(ends), .is_intact(is_intact), .is_burst(is_burst),
        .is_codebook(is_codebook), .starts_itself(starts_itself), .is_slow(is_slow),
        .header(header), .check(check)
    );
    wire [7:0] number = header[135:128];
    wire [3:0] width = header[123:120];
    wire [39:0] step = header[119:80];
    wire [23:0] delay = header[79:56], slots = header[55:32];
    wire [14:0] indices = header[30:16];
    wire [11:0] last_pattern = header[43:32] - 1;  // Valid only in a codebook's header.

    reg active = 0;
    wire [15:0] words[0:1];
    reg [15:0] word = 0;
    genvar b;
    for (b = 0; b < 2; b = b + 1) begin : banks
        reg [15:0] memory[0:BANK_WORDS-1];
        reg [15:0] out;
        wire [14:0] address = active == b ? read_address : write_address;
        always @(posedge clock)
            if (writes && active != b) memory[address] <= written;
            else out <= memory[address];
        assign words[b] = out;
    end
    always @(posedge clock) word <= words[active];

    reg is_armed = 0, needs_edge = 0, follows_pins = 0, owes_answer = 0, play = 0, show = 0;
    reg [11:0] shown = 0, pin_mask = 0;
    reg [31:0] ticks = 0, start_tick = 0;
    reg [15:0] edges = 0, bursts = 0;
    reg [7:0] started = 0;
    wire is_idle, is_playing, is_due;
    wire [23:0] slots_left;
    // The trigger input is debounced for three cycles, so that spikes and ringing give no edge.
    reg trigger = 0;
    wire [2:0] levels = {pins[0], pins_before[0], pins_earlier[0]};
    wire has_edge = &levels && !trigger;
    wire [11:0] selected = pins & pin_mask;
    wire is_settled = pins == pins_before && pins == pins_earlier;
    wire answers = owes_answer && !show && (is_idle || is_playing || follows_pins);
    integer k;

    always @(posedge clock) begin
        {play, show} <= 0;
        ticks <= ticks + 1;
        if (&levels || !(|levels)) trigger <= pins[0];
        if (has_edge) edges <= edges + 1;
        if (answers) owes_answer <= 0;
        if (ends) owes_answer <= 1;
        if (begins) is_armed <= 0;

        if (ends && is_intact && is_codebook) begin
            // Mask off the radio's pins that the codebook's indices do not use, such as a strobe.
            for (k = 0; k < 12; k = k + 1) pin_mask[k] <= last_pattern >> k != 0;
            {active, follows_pins, show, shown} <= {!active, 1'b1, 1'b1, 12'd0};
        end else if (ends && is_intact && is_burst) begin
            {follows_pins, needs_edge} <= {1'b0, !starts_itself};
            // The host resends a frame if the answer is lost, so ignore a repeated RISP number.
            if (slots != 0) is_armed <= !starts_itself || number != started;
            else {active, show, shown} <= {!active, 1'b1, 12'd0};
        end else if ((has_edge || !needs_edge) && is_armed && !is_playing) begin
            {active, is_armed, play} <= {!active, 1'b0, 1'b1};
            {bursts, started, start_tick} <= {bursts + 16'd1, number, ticks};
        end else if (follows_pins && is_settled && selected != shown) begin
            {show, shown} <= {1'b1, selected};
        end
    end

    slot_timer timer (
        .clock(clock), .start(play), .keeps_phase(!needs_edge), .delay(delay), .step(step),
        .is_due(is_due)
    );
    player #(
        .CHAINS(CHAINS), .LENGTH(LENGTH), .SHIFT_TICKS(SHIFT_TICKS), .DIRECT_PINS(DIRECT_PINS)
    ) player (
        .clock(clock), .play(play), .slots(slots), .width(width), .indices(indices),
        .is_due(is_due), .show(show), .shown(shown), .is_idle(is_idle), .is_playing(is_playing),
        .slots_left(slots_left), .address(read_address), .word(word), .data(data),
        .shift_clock(shift_clock), .latch(latch), .direct(direct)
    );

    // Only a host that sends RISP knows version 2, so all other frames are answered in version 1.
    wire [7:0] version = starts_itself ? 2 : 1;
    wire [31:0] progress = starts_itself ? slots_left : start_tick;
    wire [255:0] status = {
        "RISR", version, 7'd0, is_intact, check, edges, bursts, started, progress,
        CLOCK_HZ[31:0], LEAST_TICKS[15:0], CHAINS[7:0], LENGTH[15:0], BITS[7:0], DIRECT_PINS[7:0],
        BANK_WORDS[15:0]
    };
    answerer #(.FAST_TICKS(FAST_TICKS), .SLOW_TICKS(SLOW_TICKS)) answerer (
        .clock(clock), .start(answers), .is_slow(is_slow), .as_text(is_codebook),
        .is_intact(is_intact), .check(check), .status(status), .line(to_host)
    );
endmodule
