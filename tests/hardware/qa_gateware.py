"""The real driver against the real Verilog, and the emulator's model against both."""

import contextlib
import dataclasses
import json
import shutil
import time
import zlib
from urllib.parse import urlsplit

import numpy as np
import pmt
import pytest
import serial
from gnuradio import ris
from gnuradio.ris import _ris
from gnuradio.ris._states import states_of
from gnuradio.ris.hardware.boards._gpio import Gpio
from gnuradio.ris.hardware.sequencer import _driver
from gnuradio.ris.hardware.sequencer._protocol import (
    PLAY_MARK,
    Answer,
    Body,
    Build,
    build_for,
    with_crc,
)

from gateware import Twin, bit_string, compiled, running_bench
from mocks import PinsMock
from support import ROOT, completed

pytestmark = pytest.mark.slow

TWO_BITS = {"CHAINS": 3, "LENGTH": 48, "BITS": 2, "SHIFT_TICKS": 2, "RADIO_PINS": 9}
# The shortest pattern leaves the latch the least time before the next shift.
SLOW_CLOCK = {"CHAINS": 4, "LENGTH": 8, "SHIFT_TICKS": 30}
CD4504_NS = 280 + 100  # The data sheet's longest delay and slowest edge.
ONE_BIT = ris.surface(16, 16, phase_levels=2)
SCHEMES = {
    "qrm": (lambda: ris.qrm(ONE_BIT, ris_bits=2), {}),
    "dpolsk": (lambda: ris.dpolsk(ris.surface(8, 8, polarizations=2, phase_levels=2)), {}),
    "stcm": (lambda: ris.stcm(variant=3, mirrors=3), {}),
    "kmeans": (lambda: ris.kmeans(ris.surface(1, 7, phase_levels=2), patterns=8), {}),
    "ssk": (lambda: ris.ssk(ris.surface(6, 12, phase_levels=4)), TWO_BITS),
}
SLOT_TICKS, DELAY = 300.0123, 400
LATENCY = 6  # An edge spends five clock cycles in flip-flops, and the latch one.


@pytest.fixture
def connect(tmp_path_factory, monkeypatch):
    """Returns a function that starts a bench, and returns it with its driver and its twin."""
    # The simulation is several times slower than the real gateware, and so is its time-out.
    monkeypatch.setattr(_driver, "_ANSWER_TIME", 5)
    monkeypatch.setattr(_driver, "_PATIENCE", 5)
    with contextlib.ExitStack() as stack:

        def connected(surface, **parameters):
            program = compiled(tmp_path_factory.getbasetemp().parent, **parameters)
            bench = stack.enter_context(running_bench(program))
            driver = stack.enter_context(ris.hardware.open_driver(bench.url, surface))
            return bench, driver, Twin(bench, driver)

        yield connected


def bursts_of(scheme):
    """Returns any sounding of the scheme, and two packets, as (table of states, patterns)."""
    sender, rng = _ris.sender(ris.packet_format(scheme)), np.random.default_rng(0)
    bursts = []
    if scheme.surface:
        bursts.append(sender.sounding())
        paths = scheme.transmitters * scheme.receivers
        cascade = np.exp(2j * np.pi * rng.random(paths * scheme.elements)).astype(np.complex64)
        sender.learn(pmt.to_pmt({"cascade": cascade, "direct": np.zeros(paths, np.complex64)}))
    bursts += [sender.packet(rng.bytes(size), True) for size in (90, 20)]
    return [(states_of(codebook, scheme.surface), patterns) for codebook, _, patterns in bursts]


def arm(driver, table, patterns, number=0, slot_ticks=SLOT_TICKS):
    frame = Body.of(driver.packed(table), patterns).frame(number, round(2**40 / slot_ticks), DELAY)
    return driver.arm(frame, time.monotonic() + 100)


def expected_outputs(table, patterns, bits, build):
    """Writes each slot's states in binary, as the manual says they reach the outputs."""
    rows = ["".join(f"{state:0{bits}b}" for state in row) for row in table]
    return [rows[pattern].ljust(build.chains * build.length, "0") for pattern in patterns]


def play_out(bench, patterns):
    bench.command("run", DELAY + len(patterns) * SLOT_TICKS)


def outputs_of(latches):
    return [outputs for _, outputs, _ in latches]


@pytest.mark.parametrize("name", SCHEMES)
def test_every_slot_has_the_right_pattern_at_the_right_time_while_the_next_burst_loads(
    name, connect
):
    make, parameters = SCHEMES[name]
    scheme = make()
    bench, driver, twin = connect(scheme.surface, **parameters)
    bits, bursts, edges = driver.build.bits if scheme.surface else 3, bursts_of(scheme), []
    assert arm(driver, *bursts[0])
    for number, (_, patterns) in enumerate(bursts):
        edges.append(twin.give_edge())
        if number + 1 < len(bursts):
            assert arm(driver, *bursts[number + 1], number + 1)
        play_out(bench, patterns)
    latches = bench.take_latches()

    expected = [each for burst in bursts for each in expected_outputs(*burst, bits, driver.build)]
    assert outputs_of(latches) == expected
    assert twin.outputs() == expected
    pins = driver.build.direct_pins
    assert [direct for *_, direct in latches] == [int(each[:pins][::-1], 2) for each in expected]
    slots = [
        edge + DELAY + SLOT_TICKS * np.arange(len(own))
        for edge, (_, own) in zip(edges, bursts, strict=True)
    ]
    assert np.ptp([tick for tick, *_ in latches] - np.hstack(slots)) <= 1
    assert latches[0][0] == slots[0][0] + LATENCY
    assert [each.first_tick for each in twin.playbacks] == [own[0] for own in slots]

    driver.ask()
    modelled = Answer.of(twin.answers[-1])
    assert dataclasses.replace(modelled, start_tick=modelled.start_tick + 4) == driver.answer
    assert (driver.answer.edges, driver.answer.bursts) == (len(bursts),) * 2


def flipped(at):
    return lambda frame: frame[:at] + bytes([frame[at] ^ 0x10]) + frame[at:][1:]


def dropped(at):
    return lambda frame: frame[:at] + frame[at:][1:]


# These hit the header's number, slots and length, a pattern, an index and the CRC.
PLACES = (4, 15, 19, 20, 30, -40, -1)
DAMAGES = [kind(at) for kind in (flipped, dropped) for at in PLACES]
DAMAGES += [lambda frame: frame[:50] + b"\x55" + frame[50:], lambda frame: frame[: len(frame) // 2]]


@pytest.mark.parametrize("name", SCHEMES)
def test_a_damaged_frame_is_sent_again_and_never_touches_the_burst_that_plays(name, connect):
    make, parameters = SCHEMES[name]
    scheme = make()
    bench, driver, twin = connect(scheme.surface, **parameters)
    *_, playing, waiting = bursts_of(scheme)
    arm(driver, *playing)
    twin.give_edge()
    twin.damages = [*DAMAGES[list(SCHEMES).index(name) % 2 :: 2]]
    count = len(twin.damages)
    assert arm(driver, *waiting, 1)
    play_out(bench, playing[1])
    twin.give_edge()
    play_out(bench, waiting[1])

    bits = driver.build.bits if scheme.surface else 3
    expected = [
        each for own in (playing, waiting) for each in expected_outputs(*own, bits, driver.build)
    ]
    assert outputs_of(bench.take_latches()) == twin.outputs() == expected
    assert driver.damaged_frames == count
    assert [Answer.of(each).is_intact for each in twin.answers] == [True, *[False] * count, True]


def test_a_missed_edge_a_lost_frame_or_a_stray_edge_costs_at_most_one_burst(connect):
    bench, driver, twin = connect(ONE_BIT)
    table, rng = np.eye(6, 256, dtype=np.uint8), np.random.default_rng(1)
    bursts = [(table, rng.integers(0, 6, 3000)) for _ in range(5)]

    arm(driver, *bursts[0], 0)  # Its edge never comes.
    arm(driver, *bursts[1], 1)
    twin.give_edge()
    twin.give_edge()  # This one is stray, and comes while the burst plays.
    play_out(bench, bursts[1][1])
    for damage in (flipped(2), dropped(100)):  # The host has no time to send these again.
        twin.damages = [damage]
        assert not driver._exchange(
            Body.of(driver.packed(table), bursts[2][1]).frame(2, 2**30, DELAY), 2
        )
        twin.give_edge()
    arm(driver, *bursts[4], 4)
    twin.give_edge()
    play_out(bench, bursts[4][1])

    expected = [each for k in (1, 4) for each in expected_outputs(*bursts[k], 1, driver.build)]
    assert outputs_of(bench.take_latches()) == twin.outputs() == expected
    driver.ask()
    for answer in (driver.answer, Answer.of(twin.answers[-1])):
        assert (answer.edges, answer.bursts, answer.number) == (5, 2, 4)


def test_a_spike_on_the_trigger_is_no_edge(connect):
    bench, driver, twin = connect(ONE_BIT)
    for pins, edges in ((0, 0), (1, 1)):
        twin.set_pins(pins)
        bench.command("spike", 2)
        driver.ask()
        assert driver.answer.edges == edges


@pytest.mark.parametrize(
    ("parameters", "modelled"),
    [({}, Build()), (TWO_BITS, build_for(72, 4, 3, 2)), (SLOW_CLOCK, build_for(32, 2, 4, 30))],
)
def test_the_shortest_slot_that_it_reports_holds_with_the_widest_indices(
    parameters, modelled, connect
):
    bench, driver, twin = connect(None, **parameters)
    build, rng = driver.build, np.random.default_rng(2)
    rows = rng.integers(0, 256, (4, build.pattern_bytes), dtype=np.uint8)
    indices = rng.integers(0, 4, 200)
    stream = np.packbits(indices[:, None] >> np.arange(12)[::-1] & 1).tobytes()
    frame = Body(rows.tobytes(), stream, 200, 12).frame(
        0, 2**40 // build.least_ticks, build.least_ticks
    )
    assert driver.arm(frame, time.monotonic() + 100)
    twin.give_edge()
    play_out(bench, indices)
    latches = bench.take_latches()
    assert outputs_of(latches) == [bit_string(row) for row in np.unpackbits(rows[indices], axis=1)]
    assert set(np.diff([tick for tick, *_ in latches])) <= {
        build.least_ticks,
        build.least_ticks + 1,
    }
    assert dataclasses.replace(modelled, direct_pins=build.direct_pins) == build


QUIET = 760_000  # The bench runs by itself for fewer cycles than this after a byte, and then waits.


def play(twin, driver, body, slot_ticks, pause):
    """Queues a burst at a clock cycle that the model learns too, and returns both answers.

    Since the last byte, `pause` cycles pass, and up to QUIET more while this process is busy.
    """
    tick = twin.bench.command("run", pause) + pause
    twin.model.run_until(tick + 100 * len(body.frame()) + 1024)  # The bench reads every 2,048.
    driver.queue(body, 30e6 / slot_ticks)
    return driver.answer, Answer.of(twin.answers[-1])


@pytest.mark.parametrize("parameters", [{}, TWO_BITS, SLOW_CLOCK])
def test_without_an_edge_one_burst_follows_another_at_the_shortest_slot(parameters, connect):
    bench, driver, twin = connect(None, **parameters)
    build, rng = driver.build, np.random.default_rng(7)
    assert driver.try_own_clock()
    bench.take_latches()
    twin.playbacks.clear()
    slot_ticks, expected, answers = build.least_ticks + 0.01, [], []
    # The second burst has the widest indices, and must wait. The third finds the sequencer idle.
    bursts = (int(2.2 * QUIET / slot_ticks), 2, QUIET), (30, 12, QUIET), (9, 2, int(1.3 * QUIET))
    for slots, width, pause in bursts:
        rows = rng.integers(0, 256, (4, build.pattern_bytes), dtype=np.uint8)
        indices = rng.integers(0, 4, slots)
        stream = np.packbits(indices[:, None] >> np.arange(width)[::-1] & 1).tobytes()
        body = Body(rows.tobytes(), stream + bytes(len(stream) % 2), slots, width)
        answers.append(play(twin, driver, body, slot_ticks, pause))
        expected += [bit_string(row) for row in np.unpackbits(rows[indices], axis=1)]
    bench.command("run", 20 * slot_ticks)
    twin.model.run_until(1e9)
    latches = bench.take_latches()

    assert outputs_of(latches) == twin.outputs() == expected
    modelled = [
        each.first_tick + each.slot_ticks * np.arange(len(each.indices)) for each in twin.playbacks
    ]
    for ticks in (np.array([tick for tick, *_ in latches]), np.hstack(modelled)):
        slots = np.round((ticks - ticks[0]) / slot_ticks)
        assert np.ptp(ticks - slots * slot_ticks) < 1.1
        assert np.flatnonzero(np.diff(slots) != 1).tolist() == [len(expected) - 10]
    assert [real.slots_left > 0 for real, _ in answers] == [False, True, False]
    for real, model in answers:
        assert real.slots_left == pytest.approx(model.slots_left, abs=2 + 2048 / slot_ticks)
        assert dataclasses.replace(model, slots_left=real.slots_left) == real
        assert real.edges == 0


def test_a_burst_that_is_sent_twice_plays_once_and_protocol_1_goes_on_after_it(connect):
    bench, driver, twin = connect(ONE_BIT)
    table, patterns = np.eye(3, 256, dtype=np.uint8), np.array([2, 0, 1, 1, 2])
    frame = Body.of(driver.packed(table), patterns).frame(9, 2**32, mark=PLAY_MARK)
    twin.damages = [flipped(30)]
    assert [driver._exchange(frame, 5) for _ in range(3)] == [False, True, True]
    play_out(bench, patterns)
    assert arm(driver, table, patterns[::-1], 9)
    play_out(bench, patterns)  # This one waits for its edge.
    edge = twin.give_edge()
    play_out(bench, patterns)
    latches = bench.take_latches()
    expected = expected_outputs(table, [*patterns, *patterns[::-1]], 1, driver.build)
    assert outputs_of(latches) == twin.outputs() == expected
    assert latches[len(patterns)][0] == edge + DELAY + LATENCY

    # A host that knows only protocol 1 refuses any other version.
    driver.close()
    with serial.Serial(bench.path, timeout=20) as port:
        for sent, version in ((frame, 2), (with_crc(b"RISA"), 1), (Body(bytes(32)).frame(), 1)):
            port.write(sent)
            assert port.read(36)[:6] == b"RISR" + bytes([version, 1])


@pytest.mark.parametrize(("parameters", "is_slow_enough"), [(SLOW_CLOCK, True), ({}, False)])
def test_openriss_level_shifter_passes_the_slow_shift_clock_and_its_latch(
    parameters, is_slow_enough, connect
):
    bench, driver, twin = connect(None, **parameters)
    bench.command("buffer", CD4504_NS)
    build, rng = driver.build, np.random.default_rng(6)
    rows = rng.integers(0, 256, (2, build.pattern_bytes), dtype=np.uint8)
    indices = rng.integers(0, 2, 40)  # Indices of one bit let the next shift start soonest.
    driver.show(rows[1:])
    frame = Body.of(rows, indices).frame(0, 2**40 // build.least_ticks, build.least_ticks)
    assert driver.arm(frame, time.monotonic() + 100)
    twin.give_edge()
    play_out(bench, indices)
    outputs = outputs_of(bench.take_latches())
    if is_slow_enough:
        expected = [bit_string(np.unpackbits(rows[index])) for index in [1, *indices]]
        assert outputs == twin.outputs() == expected
    else:
        assert set(outputs) == {"x" * 256}


def test_a_burst_may_fill_a_whole_bank(connect):
    bench, driver, twin = connect(ONE_BIT)
    table = np.random.default_rng(3).integers(0, 2, (1960, 256), dtype=np.uint8)
    patterns = np.arange(2048)[::-1] % 1960
    assert len(Body.of(driver.packed(table), patterns)) == 65536
    assert arm(driver, table, patterns)
    twin.give_edge()
    play_out(bench, patterns)
    assert outputs_of(bench.take_latches()) == expected_outputs(table, patterns, 1, driver.build)


def test_a_single_pattern_is_latched_before_set_returns_and_ends_a_burst(connect):
    bench, driver, twin = connect(ONE_BIT)
    arm(driver, np.eye(2, 256, dtype=np.uint8), np.arange(9) % 2, slot_ticks=1e9)
    twin.give_edge()
    driver.set(states := np.random.default_rng(4).integers(0, 2, 256))
    bench.command("run", 0)
    assert outputs_of(bench.latches) == ["1".ljust(256, "0"), bit_string(states)]
    assert twin.outputs()[-1] == bit_string(states)


@pytest.mark.parametrize(
    ("parameters", "surface"), [({}, ONE_BIT), (TWO_BITS, ris.surface(6, 12, phase_levels=4))]
)
def test_the_gpio_driver_loads_it_and_the_radios_pins_then_select_the_pattern(
    parameters, surface, connect
):
    bench, driver, twin = connect(surface, **parameters)
    driver.close()
    bench.command("baud", 115_200)
    table = np.random.default_rng(5).integers(
        0, len(surface.states), (3, surface.elements), dtype=np.uint8
    )
    radio, order = PinsMock(), [2, 1, 0, 2]
    with Gpio(urlsplit(f"gpio://FP0?load={bench.path}&strobe=5"), surface, radio) as pins:
        pins._port.timeout = 20
        pins.load(table)
        head = b"RISC\1\0\3" + surface.elements.to_bytes(4) + table.tobytes()
        assert twin.model.receive(head + zlib.crc32(head).to_bytes(4)) == b"OK %08X\n" % zlib.crc32(
            head
        )
        for pattern in order:
            pins.select(pattern)
            twin.set_pins(radio.writes[-1][2])
            bench.command("run", 500)
    expected = expected_outputs(table, [0, *order], driver.build.bits, driver.build)
    assert outputs_of(bench.take_latches()) == twin.outputs() == expected


@pytest.mark.parametrize(
    "head",
    [
        b"RISC\2\0\1\0\0\1\0" + bytes(256),
        b"RISC\1\0\1\0\0\0\2\0\0",
        b"RISC\1\0\1\0\0\1\0" + b"\2" * 256,
    ],
)
def test_a_codebook_of_another_version_or_size_or_with_other_states_gets_an_error(head, connect):
    bench, driver, twin = connect(ONE_BIT)
    driver.close()
    frame = head + zlib.crc32(head).to_bytes(4)
    with serial.Serial(bench.path, timeout=20) as port:
        port.write(frame)
        assert port.readline() == twin.model.receive(frame) + twin.model.time_out() == b"ERROR\n"
    assert bench.take_latches() == []


def test_the_bitstream_meets_its_clock_and_reads_no_output_back_through_its_pad(tmp_path):
    if not shutil.which("nextpnr-ice40"):
        pytest.skip("./run firmware has not installed the FPGA tools")
    settings = ["CHAINS=16", "LENGTH=16", "RADIO_PINS=1", "SHIFT_TICKS=2"]
    done = completed([ROOT / "firmware/build", tmp_path, *settings])
    assert (done.returncode, "PASS at 30.00 MHz" in done.stdout) == (0, True), done.stderr
    assert (tmp_path / "sequencer.bin").exists()

    # A simulation cannot show a path through a pad, and the timing check leaves it out.
    [design] = json.loads((tmp_path / "routed.json").read_text())["modules"].values()
    pads = [cell["connections"] for cell in design["cells"].values() if cell["type"] == "SB_IO"]
    driven = [pad for pad in pads if pad["D_OUT_0"]]
    assert len(driven) == 1 + 23  # The serial line, and all Pmod pins but the radio's.
    assert not any(pad["D_IN_0"] for pad in driven)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ("CHAINS=3 LENGTH=7", "must be a multiple of 16"),
        ("LENGTH=256", "from 32 to 1024"),
        ("BAUD=12000000", "BAUD must be from"),
        ("SPEED=1", "must be NAME=NUMBER"),
    ],
)
def test_wrong_parameters_get_no_bitstream(settings, message, tmp_path):
    done = completed([ROOT / "firmware/build", tmp_path, *settings.split()])
    assert (done.returncode, message in done.stderr) == (2, True), done.stderr
    assert not (tmp_path / "sequencer.bin").exists()
