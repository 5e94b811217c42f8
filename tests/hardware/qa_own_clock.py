"""The controller block on an emulated sequencer that plays on its own clock, with no radio."""

import contextlib
import itertools
import time
from urllib.parse import urlsplit

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, ris
from gnuradio.ris.hardware import controller, most_symbol_rate
from gnuradio.ris.hardware.sequencer._emulator import SequencerBoard
from gnuradio.ris.hardware.sequencer._limits import TURNAROUND, Pieces
from gnuradio.ris.hardware.sequencer._protocol import Body, Build

from support import tag

pytestmark = pytest.mark.one_stack

SURFACE = ris.board("opensourceris")
FULL_RATE = 30e6 / 168


class Surface:
    """An emulated sequencer. `frames` has the states, first time and slot of each that it plays."""

    def __init__(self, query=""):
        self.held, self.frames = [], []
        url = urlsplit(f"sequencer://virtual?{query}")
        self.emulator = SequencerBoard(url, SURFACE, self.held.append, self.play)
        self.url, self.close = self.emulator.url, self.emulator.close

    def play(self, edge, table, indices, first, slot):
        self.frames.append((np.packbits(table, axis=1)[indices], first, slot))

    def flowgraph(self, rate, patterns, tags, repeat=False):
        flowgraph, block = gr.top_block(), controller(SURFACE, self.url, rate)
        self.frames.clear()  # The block has tried the sequencer out.
        flowgraph.connect(blocks.vector_source_i(patterns.tolist(), repeat, tags=tags), block)
        return flowgraph, block

    def assert_played(self, states):
        played = np.concatenate([rows for rows, *_ in self.frames])
        assert np.array_equal(played, np.packbits(states, axis=1))

    def gaps(self):
        """Returns the slots between the end of each frame and the start of the next."""
        pairs = itertools.pairwise(self.frames)
        return [round((b[1] - first) / slot - len(rows), 3) for (rows, first, slot), b in pairs]


@pytest.fixture
def surface():
    with contextlib.ExitStack() as stack:
        yield lambda query="": stack.enter_context(contextlib.closing(Surface(query)))


def random_slots(patterns, slots, seed=0):
    """Returns a codebook's states, and an index into them for each slot."""
    rng = np.random.default_rng(seed)
    return rng.integers(0, 2, (patterns, 256), dtype=np.uint8), rng.integers(0, patterns, slots)


def codebook_tag(offset, table):
    return tag(offset, "ris_codebook", ris.codebook(SURFACE.states[table]).to_pmt())


def burst_tags(lengths, rate):
    marks = [
        {"number": number, "slots": slots, "slot_duration": 1 / rate, "idle": False}
        for number, slots in enumerate(lengths)
    ]
    starts = np.cumsum([0, *lengths[:-1]]).tolist()
    return [tag(at, "ris_burst", pmt.to_pmt(mark)) for at, mark in zip(starts, marks, strict=True)]


@pytest.mark.parametrize(
    ("query", "rate", "patterns", "codebooks"),
    [
        ("ppm=-400", FULL_RATE, 16, 1),
        ("ppm=400&latency_ms=16", FULL_RATE, 4, 30),
        ("ppm=0&baud=115200", 20_000, 4, 1),
        ("ppm=0", 2000, 3000, 1),  # These patterns do not fit into a bank.
        ("ppm=0", 20, 4, 1),
    ],
)
@pytest.mark.real_time
def test_a_stream_plays_whole_and_without_a_gap(query, rate, patterns, codebooks, surface):
    board, slots = surface(query), int(0.7 * rate) // codebooks
    runs = [random_slots(patterns, slots, seed) for seed in range(codebooks)]
    tags = [codebook_tag(k * slots, table) for k, (table, _) in enumerate(runs)]
    flowgraph, block = board.flowgraph(rate, np.hstack([each for _, each in runs]), tags)
    ris.run(flowgraph)
    ended = time.monotonic()

    board.assert_played(np.vstack([table[indices] for table, indices in runs]))
    assert set(board.gaps()) == {0}
    rows, first, slot = board.frames[-1]
    ppm = float(query.split("&")[0].removeprefix("ppm="))
    assert slot * rate * (1 + ppm / 1e6) == pytest.approx(1, abs=2e-6)
    assert ended > first + len(rows) * slot
    assert block.faults() == {"late_commands": 0, "damaged_frames": 0}


@pytest.mark.real_time
def test_each_burst_is_one_frame_and_is_done_only_when_it_has_been_played(surface):
    board, lengths = surface(), [30_000, 25_000, 1, 7]
    table, indices = random_slots(17, sum(lengths))
    tags = [codebook_tag(0, table), *burst_tags(lengths, FULL_RATE)]
    flowgraph, block = board.flowgraph(FULL_RATE, indices, tags)
    done = []
    block.message_port_pub = lambda _, value: done.append((pmt.to_python(value), time.monotonic()))
    ris.run(flowgraph)

    board.assert_played(table[indices])
    assert [len(rows) for rows, *_ in board.frames] == lengths
    assert board.gaps()[:2] == [0, 0]
    assert [mark["number"] for mark, _ in done[1:]] == [0, 1, 2, 3]
    for (rows, first, slot), (_, seconds) in zip(board.frames, done[1:], strict=True):
        assert seconds > first + len(rows) * slot


@pytest.mark.real_time
def test_a_burst_that_is_larger_than_a_bank_plays_without_a_gap(surface):
    board, (table, indices) = surface(), random_slots(256, 70_000)
    tags = [codebook_tag(0, table), *burst_tags([len(indices)], 1e5)]
    ris.run(board.flowgraph(1e5, indices, tags)[0])
    board.assert_played(table[indices])
    assert set(board.gaps()) == {0}


@pytest.mark.parametrize("fault", ["frame", "answer"])
@pytest.mark.real_time
def test_a_damaged_frame_or_a_lost_answer_neither_drops_nor_repeats_a_slot(fault, surface):
    board, (table, indices) = surface(), random_slots(4, 500)
    flowgraph, block = board.flowgraph(1000, indices, [codebook_tag(0, table)])
    name = "_put_on_wire" if fault == "frame" else "_write"
    usual, calls = getattr(board.emulator, name), itertools.count()
    setattr(board.emulator, name, lambda data: usual(data[:-1] if next(calls) == 1 else data))
    ris.run(flowgraph)

    board.assert_played(table[indices])
    gaps = np.count_nonzero(board.gaps())
    assert gaps == (fault == "answer")  # The wait for an answer outlasts the two pieces.
    assert block.faults() == {"late_commands": gaps, "damaged_frames": 1}


@pytest.mark.real_time
def test_a_stop_ends_the_burst_and_a_start_plays_again(surface):
    board, (table, indices) = surface(), random_slots(5, 3001)
    tags = [codebook_tag(0, table), *burst_tags([len(indices)], 100)]
    flowgraph, _ = board.flowgraph(100, indices, tags, repeat=True)
    flowgraph.start()
    while not board.frames:
        time.sleep(0.01)
    flowgraph.stop()
    flowgraph.wait()
    assert np.array_equal(board.held[-1], table[indices[-1]])

    board.frames.clear()
    flowgraph.start()
    deadline = time.monotonic() + 10  # The burst that was stopped had 30 seconds to go.
    while not board.frames and time.monotonic() < deadline:
        time.sleep(0.01)
    flowgraph.stop()
    flowgraph.wait()
    assert board.frames


@pytest.mark.parametrize("baud", [115_200, 3_000_000])
@pytest.mark.parametrize("patterns", [2, 17, 513, 2000, 5000])
def test_at_the_highest_rate_a_piece_fits_and_outlasts_the_loading_of_the_next(baud, patterns):
    pieces = Pieces.of(Build(), baud, patterns)
    for rate in (pieces.most_rate, pieces.most_rate / 10):
        slots = pieces.slots_at(rate)
        body = Body.of(np.zeros((patterns, 32), np.uint8), np.arange(slots) % patterns)
        assert Build().holds(body)
        assert slots / rate > 0.999 * (len(body) * 10 / baud + TURNAROUND)


def test_a_rate_that_it_cannot_hold_is_refused_with_the_reason(surface):
    assert most_symbol_rate(SURFACE, "sequencer://virtual") == FULL_RATE
    board = surface("baud=115200")
    with pytest.raises(ValueError, match=r"wire has 115200 baud.*can hold 91200"):
        controller(SURFACE, board.url, 1e5)
    with pytest.raises(ValueError, match=r"registers take 168 clock cycles.*can hold 178000"):
        controller(SURFACE, "sequencer://virtual", 2e5)
    assert 20_000 < most_symbol_rate(SURFACE, board.url, patterns=16) < 115200 * 0.8 / 4
    table, indices = random_slots(16, 100)
    with pytest.raises(ValueError, match=r"must carry 16 patterns.*can hold 22600"):
        ris.run(board.flowgraph(5e4, indices, [codebook_tag(0, table)])[0])


def test_a_timing_offset_is_said_to_have_no_effect():
    with pytest.warns(UserWarning, match="`timing_offset` has no effect"):
        controller(SURFACE, "sequencer://virtual", 1e3, timing_offset=0.01).close()


@pytest.mark.real_time
def test_gateware_with_protocol_1_is_paced_by_the_host_and_says_why_it_is_slow(surface):
    board, (table, _) = surface("protocol=1"), random_slots(3, 0)
    with pytest.raises(ValueError, match=r"gateware has only protocol 1.*it can hold"):
        controller(SURFACE, board.url, 1e5)
    flowgraph, _ = board.flowgraph(20, np.repeat([2, 0, 1], 4), [codebook_tag(0, table)])
    board.held.clear()
    ris.run(flowgraph)
    assert np.array_equal(board.held, table[[2, 0, 1]])
    assert not board.frames


@pytest.mark.real_time
def test_a_board_is_timed_and_stays_under_its_wire_and_its_latency_timer():
    assert 5 < most_symbol_rate(SURFACE, "opensourceris://virtual") < 1 / 0.016
