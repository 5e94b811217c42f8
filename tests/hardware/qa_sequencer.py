"""The sequencer's driver, limits and timing, against its emulator and the virtual USRP."""

import contextlib
import itertools
import time
from urllib.parse import urlsplit

import numpy as np
import pytest
from gnuradio import ris
from gnuradio.ris.hardware import Desk, Radio, open_driver
from gnuradio.ris.hardware.boards._pins import Pins
from gnuradio.ris.hardware.sequencer._driver import Sequencer
from gnuradio.ris.hardware.sequencer._emulator import SequencerBoard
from gnuradio.ris.hardware.sequencer._limits import checked_most_rate
from gnuradio.ris.hardware.sequencer._model import Model
from gnuradio.ris.hardware.sequencer._protocol import Answer, Body, Build, with_crc
from gnuradio.ris.hardware.sequencer._tally import Tally
from hypothesis import given
from hypothesis import strategies as st

from mocks import PinsMock, SerialMock
from support import gr_ris, gr_ris_json

SURFACE = ris.surface(16, 16, phase_levels=2)
QRM = "qrm --ris-bits 2 --phase-levels 2 --elements 256"
RADIO = "--usrp type=virtual --frequency 3.5e9"
ATR = "--controller sequencer://virtual?trigger=atr"


@contextlib.contextmanager
def board(query="", surface=SURFACE):
    """Yields an emulated sequencer's URL, and the patterns that it has held."""
    held = []
    url = urlsplit(f"sequencer://virtual?{query}")
    with contextlib.closing(SequencerBoard(url, surface, held.append)) as emulator:
        yield emulator.url, held


def test_a_frame_has_the_bytes_that_the_manual_lists():
    rows = np.array([[0xAA, 0xBB], [1, 2], [3, 4], [0xCC, 0xDD], [0xEE, 0xFF]], np.uint8)
    frame = Body.of(rows, np.array([4, 0, 3, 3, 4])).frame(number=7, step=2**32, delay=300)
    header = "07 02 0100000000 00012c 000005 0003 0004"
    assert frame == with_crc(b"RISB" + bytes.fromhex(header + "aabb ccdd eeff 8580"))


@pytest.mark.parametrize("states", [2, 4, 5])
@pytest.mark.real_time
def test_a_single_pattern_reaches_the_surface(states):
    pattern = np.random.default_rng(0).integers(0, states, 60)
    with (
        board("", ris.surface(6, 10, phase_levels=states)) as (url, held),
        open_driver(url, ris.surface(6, 10, phase_levels=states)) as driver,
    ):
        driver.set(pattern)
        assert np.array_equal(held[-1], pattern)
        with pytest.raises(ValueError, match=f"0 to {states - 1} for each of the 60 elements"):
            driver.set(pattern + 1)


@pytest.mark.real_time
def test_the_emulator_is_as_slow_as_its_wire():
    frame = Body(bytes(32), bytes(4000), 100, 1).frame(0, 2**30, 1000)
    with board("baud=115200") as (url, _), open_driver(url, SURFACE) as driver:
        start = time.monotonic()
        assert not driver.arm(frame, start + 0.3)  # It is not even sent, since it would be late.
        assert driver.arm(frame, start + 30)
        assert time.monotonic() - start > 4000 * 10 / 115200


@pytest.mark.parametrize(
    ("url", "surface", "message"),
    [
        ("sequencer://", SURFACE, "needs the port's path"),
        ("sequencer:///dev/null?speed=1", SURFACE, "has no setting 'speed'"),
        ("sequencer:///dev/null?ppm=1", SURFACE, "has no setting 'ppm'"),
        ("sequencer://virtual?speed=1", SURFACE, "it has baud, .*, shift_ticks"),
        ("sequencer://virtual?trigger=pps", SURFACE, "the URL's trigger must be one of gpio, atr"),
        ("sequencer://virtual?baud=9600", SURFACE, "the URL's baud must be from"),
        ("sequencer://virtual?protocol=3", SURFACE, "the URL's protocol must be from 1 to 2"),
        ("sequencer://virtual?ppm=nan", SURFACE, "the URL's ppm must be from"),
        ("sequencer://virtual", ris.surface(2, 2), "give `phase_levels` or `board`"),
        ("sequencer://virtual", ris.surface(64, 64, phase_levels=2), "at most 1024 outputs"),
    ],
)
def test_a_bad_url_or_surface_is_refused(url, surface, message):
    with pytest.raises(ValueError, match=message):
        open_driver(url, surface)


@pytest.mark.parametrize(
    "surface", [ris.surface(16, 17, phase_levels=2), ris.surface(2, 2, phase_levels=4)]
)
def test_a_surface_that_the_registers_cannot_hold_is_refused_and_frees_the_port(surface):
    with board() as (url, _):
        with pytest.raises(ValueError, match="registers hold 256 of 1: build its gateware"):
            open_driver(url, surface)
        open_driver(url, SURFACE).close()


def test_another_kind_of_board_is_named():
    with SerialMock() as mock, pytest.raises(TimeoutError, match="gave no proper reply"):
        open_driver(f"sequencer://{mock.path}", SURFACE)


@given(
    st.lists(
        st.one_of(st.binary(max_size=40), st.sampled_from([b"RISA", b"RISB", b"RISC\1", b"RISP"]))
    )
)
def test_after_any_bytes_and_a_silence_the_next_frame_is_obeyed(pieces):
    model = Model(Build(), (latched := []).append)
    for piece in pieces:
        model.receive(piece)
    model.time_out()
    assert Answer.of(model.receive(Body(b"\xa5" * 32).frame())).is_intact
    assert [each.rows.tobytes() for each in latched] == [b"\xa5" * 32]


@pytest.mark.parametrize(
    ("build", "baud", "options", "message"),
    [
        (Build(), 3e6, {"symbol_rate": 2e5}, "registers take 168 clock cycles.*can hold 178000"),
        (Build(), 115_200, {"symbol_rate": 1e5}, "wire has 115200 baud.*2 bits.*can hold 46000"),
        (
            Build(bank_words=24_000, least_ticks=2),
            1e8,
            {"symbol_rate": 5e6, "sounding_groups": 16},
            "its memory must hold",
        ),
        (
            Build(length=64),
            3e6,
            {},
            "a sounding of 256 groups needs.*memory.*128 `sounding_groups`",
        ),
    ],
)
def test_a_rate_that_it_cannot_hold_is_refused_with_the_part_that_limits_it(
    build, baud, options, message
):
    packets = ris.packet_format(ris.qrm(SURFACE, ris_bits=2), **options)
    with pytest.raises(ValueError, match=message):
        checked_most_rate(build, int(baud), packets)


def test_a_pin_that_follows_the_transmitter_is_also_high_in_full_duplex():
    Pins(radio := PinsMock(), "", "FP0").make_outputs(4, follow_transmitter=True)
    levels = {name: value for _, name, value, mask, _ in radio.writes if mask == 4}
    assert levels == {"ATR_0X": 0, "ATR_RX": 0, "ATR_TX": 4, "ATR_XX": 4, "CTRL": 4, "DDR": 4}


def test_the_tally_measures_the_clock_and_tells_missed_edges_from_underruns():
    def answer(edges, bursts, number, seconds):
        tick = (2**32 - 1000 + round(seconds * 30_001_500)) % 2**32
        return Answer(True, 0, (65535 + edges) % 2**16, bursts, number, tick, Build())

    tally = Tally(answer(0, 0, 99, 0))
    # Burst 1 misses its edge, and burst 3 is not loaded in time.
    for number, report in enumerate([(1, 1, 0, 0), (1, 1, 0, 0), (2, 2, 2, 0.2), (3, 2, 2, 0.2)]):
        tally.expect(number, 5 + number / 10)
        tally.update(answer(*report), 5.01 + number / 10, 5.02 + number / 10)
    assert (tally.missed_edges, tally.underruns, tally.stray_edges) == (1, 1, 0)
    assert tally.hertz == pytest.approx(30_001_500, abs=10)
    tally.expect(4, 5.4)
    tally.update(answer(4, 3, 4, 0.5), 5.51, 5.52)  # An edge that came far too late is not used.
    assert tally.hertz == pytest.approx(30_001_500, abs=10)
    tally.expect(5, 405.4)
    tally.update(answer(7, 4, 5, 400.504), 406, 407)  # The counter has wrapped twice.
    assert tally.hertz == pytest.approx(30_001_800, abs=1)
    assert (tally.missed_edges, tally.underruns, tally.stray_edges) == (1, 1, 2)


@pytest.mark.real_time
def test_beam_and_search_work_through_a_sequencer():
    with board() as (url, held):
        [beam] = gr_ris_json("beam", "--controller", url, "--phase-levels", 2)["beams"]
    assert np.array_equal(held[-1], np.ravel(beam["states"]))
    flags = "--meter virtual --frequency 3.5e9 --phase-levels 4 --rows 4 --columns 8 --readings 24"
    through_it, directly = (
        gr_ris_json("search", "--controller", url, *flags.split())
        for url in ("sequencer://virtual", "virtual")
    )
    assert through_it == directly


def link(flags, tmp_path, size, controller="sequencer://virtual"):
    (tmp_path / "in").write_bytes(data := np.random.default_rng(0).bytes(size))
    words = [*flags.split(), "--controller", controller, "--input", "in", "--output", "out"]
    result = gr_ris_json("link", *words, cwd=tmp_path)
    assert (tmp_path / "out").read_bytes() == data
    return result


@pytest.mark.real_time
def test_a_file_crosses_at_a_hundred_thousand_slots_a_second(tmp_path):
    result = link(f"{QRM} {RADIO} --symbol-rate 1e5", tmp_path, 4000)
    assert result["sample_rate"] == 4e5
    assert {"missed_edges", "underruns", "damaged_frames"} <= result.keys()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("flags", "model", "query"),
    [
        (QRM, "b210", "trigger=atr&pin=3"),
        (f"{QRM} --packet-size 4096", "x310", "ppm=-300"),
        (f"{QRM} --lag 1.5 --calibrate", "x310", "trigger=atr"),
        (f"{QRM} --lag -1.5 --calibrate --symbol-rate 2e4", "b200mini", ""),
        ("dpolsk --phase-levels 2", "b210", ""),
        ("stcm", "x310", ""),
        ("kmeans --phase-levels 2", "n310", ""),
        ("ssk --phase-levels 4", "n310", "trigger=atr"),
    ],
)
@pytest.mark.real_time
@pytest.mark.one_stack
def test_each_scheme_and_trigger_carries_a_file(flags, model, query, tmp_path):
    radio = f"--usrp type=virtual,model={model} --frequency 3.5e9"
    link(f"{flags} {radio}", tmp_path, 6000, f"sequencer://virtual?{query}")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (f"{QRM} {RADIO} --symbol-rate 4e5", "because its registers take"),
        (f"{QRM} --usrp type=virtual,model=b200 --frequency 3.5e9", "pins are not wired"),
        (f"{QRM} {RADIO} --symbol-rate 1e7", "cannot hold a --symbol-rate of 1e+07"),
        (f"stcm {RADIO} --symbol-rate 1e7", "--samples-per-symbol: its highest is 3.072e+07"),
        (f"{QRM} {RADIO} --symbol-rate 1e7 --samples-per-symbol 8", "its highest is 6.144e+07"),
        (f"{QRM} {RADIO} {ATR} --tx-subdev A:B", "pins follow only the front end A:A"),
        (f"{QRM} {RADIO} {ATR} --usrp type=virtual,model=n310 --tx-subdev A:1", "use trigger=gpio"),
        (f"{QRM} {RADIO} --controller sequencer://virtual?pin=8", "URL's pin must be from 0"),
    ],
)
@pytest.mark.real_time
def test_a_link_that_cannot_work_is_refused(flags, message, tmp_path):
    (tmp_path / "in").write_bytes(b"Hi")
    name, *words = flags.split()
    words = ["--controller", "sequencer://virtual", *words, "--input", "in", "--output", "out"]
    done = gr_ris("link", name, *words, cwd=tmp_path)
    assert (done.returncode, message in done.stderr) == (2, True), done.stderr


@contextlib.contextmanager
def desk_and_radio(query="", **settings):
    scheme, channel = ris.qrm(SURFACE, ris_bits=2), ris.qrm_channel(SURFACE)
    with Desk(SURFACE, channel, "sequencer", 10, 2.5e4, settings=query) as desk:
        radio = Radio(desk.usrp, desk.url, 3.5e9, **settings)
        yield radio.packet_format(scheme, symbol_rate=2.5e4), radio


def only_at(turn, fault, usual):
    """Returns a method that runs `fault` at its call number `turn`, and otherwise `usual`."""
    calls = itertools.count()
    return lambda *arguments: (fault if next(calls) == turn else usual)(*arguments)


def sent_with(fault, monkeypatch):
    """Sends ten packets, and lets that fault happen once, at one of them."""
    arm, exchange = Sequencer.arm, Sequencer._exchange
    if fault == "missed_edges":
        # Each edge is two changes of the pins.
        monkeypatch.setattr(Model, "set_pins", only_at(2 * 8, lambda *_: None, Model.set_pins))
    elif fault == "underruns":
        monkeypatch.setattr(Sequencer, "arm", only_at(8, lambda *_: False, arm))
    else:

        def lose_a_byte(driver, frame, deadline):
            assert not exchange(driver, frame[:99] + frame[100:], 0.1)
            return arm(driver, frame, deadline)

        monkeypatch.setattr(Sequencer, "arm", only_at(8, lose_a_byte, arm))

    with desk_and_radio() as (packets, radio):
        return ris.link.send(bytes(range(250)) * 40, packets, radio)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fault", "cost"), [("missed_edges", 1), ("underruns", 1), ("damaged_frames", 0)]
)
@pytest.mark.real_time
@pytest.mark.one_stack
def test_a_fault_is_counted_and_costs_one_packet_at_most(fault, cost, monkeypatch):
    for _ in range(5):  # A busy host may add faults of its own. Such a transfer proves nothing.
        with monkeypatch.context() as patches:
            sent = sent_with(fault, patches)
        assert sent.complete
        counts = {name: count for name, count in sent.radio_faults.items() if count}
        if counts == {fault: 1}:
            break
    assert (counts, sent.resent) == ({fault: 1}, cost)


@pytest.mark.real_time
def test_a_new_link_ends_an_old_burst_measures_the_clock_and_orders_no_edge_early(monkeypatch):
    scheme, write, leads = ris.qrm(SURFACE, ris_bits=2), Pins.write, []
    with Desk(SURFACE, ris.qrm_channel(SURFACE), "sequencer", 10, 1e3, settings="ppm=80") as desk:
        packets = Radio(desk.usrp, desk.url, 3.5e9).packet_format(scheme, symbol_rate=1e3)
        with open_driver(desk.url, SURFACE) as driver:
            for_hours = Body(bytes(32), bytes(2), 16).frame(0, 1, 1000)
            assert driver.arm(for_hours, time.monotonic() + 30)
            desk._emulator.expect_edge(time.monotonic())
            while driver.answer.bursts == 0:
                driver.ask()
        transmitter = ris.hardware.usrp_transmitter(packets, desk.usrp, desk.url, 3.5e9)
        with contextlib.closing(transmitter):
            pacer = transmitter._controller._pacer
            assert pacer._tally.hertz == pytest.approx(30e6 * (1 + 80e-6), rel=2e-6)

            def noting_write(pins, levels, seconds):
                leads.append(pacer.host_time(seconds) - time.monotonic())
                write(pins, levels, seconds)

            monkeypatch.setattr(Pins, "write", noting_write)
            pacer.plan(np.zeros(1500, int))
            for due in pacer.play(pacer.plan(np.zeros(1, int))):
                time.sleep(max(due - time.monotonic(), 0))
    assert 0 < max(leads) < 0.52


@pytest.mark.real_time
def test_a_pin_under_atr_gives_no_edge_for_another_front_end(monkeypatch):
    monkeypatch.setattr(Pins, "check_can_follow", lambda *_: None)
    with (
        desk_and_radio("trigger=atr", tx_subdev="A:B") as (packets, radio),
        pytest.raises(RuntimeError, match="saw no edge"),
    ):
        ris.hardware.calibrate(packets, radio)


@pytest.mark.slow
@pytest.mark.real_time
def test_a_missing_trigger_wire_is_named(monkeypatch):
    monkeypatch.setattr(Model, "set_pins", lambda *_: None)
    with desk_and_radio() as (packets, radio), pytest.raises(RuntimeError, match="saw no edge"):
        ris.hardware.calibrate(packets, radio)


@pytest.mark.slow
@pytest.mark.real_time
def test_calibrate_measures_a_lag_of_microseconds_and_the_highest_rate():
    flags = f"{QRM} {RADIO} --controller sequencer://virtual --lag 2"
    found = gr_ris_json("calibrate", *flags.split())
    assert found["lag"] == pytest.approx(2e-5, abs=2e-6)
    assert found["switching_rate"] == pytest.approx(30e6 / 168)
