"""A user's detector function, in sweeps, in blocks and from the command line."""

import pickle

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, ris
from gnuradio.ris.study import measure_ber, sweep

from links import LINKS, each_link, qrm_link
from support import bits_of, gr_ris, gr_ris_json, random_bits, tag, tags_of


def nearest(csi, received):
    """Takes the nearest probe, which is ML detection if each symbol is one probe."""
    labels = (abs(received.T[:, None] - csi.probes) ** 2).sum(2).argmin(1)
    return bits_of(labels, len(csi.probes).bit_length() - 1)


def farthest(csi, received):
    return 1 - nearest(csi, received)


@each_link
@pytest.mark.one_stack
def test_a_function_that_calls_the_schemes_own_detector_changes_no_count(make_link):
    scheme, channel = make_link(601)
    own = ris.with_detector(scheme, lambda csi, received: scheme.detect(csi, received, soft=True))
    usual = measure_ber(scheme, channel, -4, frames=5, mutual_information=True)
    for engine in ("kernel", "flowgraph"):
        assert measure_ber(own, channel, -4, frames=5, engine=engine).errors == usual.errors
        assert (
            measure_ber(own, channel, -4, frames=5, engine=engine, mutual_information=True) == usual
        )


def test_it_replaces_the_detector_of_the_fast_kernel_too():
    surface = ris.surface(4, 4)
    scheme, channel = ris.qrm(surface), ris.qrm_channel(surface, frame_length=16)
    usual, same, opposite = (
        measure_ber(each, channel, -5, frames=200)
        for each in (
            scheme,
            ris.with_detector(scheme, nearest),
            ris.with_detector(scheme, farthest),
        )
    )
    assert usual.errors == same.errors == usual.bits - opposite.errors


@pytest.mark.parametrize("most_items", [3, 64, 100_000])
@pytest.mark.parametrize("name", ["qrm", "dpolsk differential", "stcm 3"])
def test_a_block_gives_it_whole_frames_and_keeps_tags_on_their_bits(name, most_items):
    scheme, channel = LINKS[name](5000)
    width, shapes = scheme.bits_per_symbol, []

    def detect(csi, received):
        shapes.append(received.shape)
        return scheme.detect(csi, received)

    places = [0, 4999 * width, 5000 * width, 10_006 * width]
    marks = [tag(place, "mark", pmt.from_long(place)) for place in places]
    bits, sink, flowgraph = random_bits(10_007 * width), blocks.vector_sink_b(), gr.top_block()
    modulator, emulator = ris.modulator(scheme, channel), ris.channel_emulator(channel, 80)
    detector = ris.detector(ris.with_detector(scheme, detect))
    detector.set_max_noutput_items(most_items)
    flowgraph.connect(blocks.vector_source_b(bits.tolist(), tags=marks), modulator)
    for port in range(scheme.transmitters + 1):
        flowgraph.connect((modulator, port), (emulator, port))
    for port in range(scheme.receivers):
        flowgraph.connect((emulator, port), (detector, port))
    flowgraph.connect(detector, sink)
    ris.run(flowgraph)
    assert np.array_equal(sink.data(), bits)
    assert shapes == [(scheme.receivers, scheme.frame_length(count)) for count in (5000, 5000, 7)]
    assert [offset for offset, _ in tags_of(sink, "mark")] == places


@pytest.mark.parametrize("engine", ["kernel", "flowgraph"])
@pytest.mark.parametrize(
    ("detect", "options", "message"),
    [
        (lambda csi, received: None, {}, "must return an array"),
        (lambda csi, received: received, {}, "must return an array"),
        (lambda csi, received: [0, 1], {}, "each of the frame's 24 bits"),
        (lambda csi, received: [2] * 24, {}, "item 0 is 2"),
        (lambda csi, received: [np.nan] * 24, {}, "item 0 is nan"),
        (lambda csi, received: int("mine"), {}, "mine"),
        (nearest, {"fec": "convolutional"}, "LLRs are needed"),
    ],
)
def test_a_wrong_result_is_refused(detect, options, message, engine):
    scheme, channel = qrm_link(8)
    with pytest.raises(ValueError, match=message):
        measure_ber(ris.with_detector(scheme, detect), channel, 0, engine=engine, **options)


def test_it_pickles_and_the_packet_link_refuses_it():
    scheme, channel = qrm_link(8)
    own = pickle.loads(pickle.dumps(ris.with_detector(scheme=scheme, detect=farthest)))
    assert measure_ber(own, channel, 60, frames=3).ber == 1
    with pytest.raises(ValueError, match="packet link"):
        ris.packet_format(own)


def test_a_sweep_names_it_shows_no_theory_and_notices_that_it_changed(tmp_path):
    def run(function):
        def mine(csi, received):
            return function(csi, received)

        scheme, channel = qrm_link(8)
        link = ris.with_detector(scheme, mine), channel
        return sweep(lambda: link, 0, frames=200, out=tmp_path / "a.json")

    [curve] = run(nearest).curves
    assert (curve.parameters["own_detector"], curve.parameters["ris_bits"]) == ("mine", 3)
    assert not curve.theory
    assert run(nearest).curves[0].points == curve.points
    with pytest.raises(ValueError, match="another sweep"):
        run(farthest)


def test_the_command_runs_a_function_from_a_file(tmp_path):
    (tmp_path / "mine.py").write_text(
        "import numpy as np\ndef ones(csi, received):\n    return np.ones(received.size * 3)\n"
    )
    flags = ["ber", "qrm", "--snr", 40, "--frames", 300, "--own-detector"]
    [point] = gr_ris_json(*flags, "mine.py:ones", cwd=tmp_path)["points"]
    assert point["ber"] == pytest.approx(0.5, abs=0.01)
    (tmp_path / "broken.py").write_text("1 / 0")
    for name, message in [
        ("mine.py", "FILE.py:FUNCTION"),
        ("mine.py:other", "no function other"),
        ("absent.py:ones", "absent.py"),
        ("broken.py:ones", "ZeroDivisionError"),
    ]:
        done = gr_ris(*flags, name, cwd=tmp_path)
        assert (done.returncode, message in done.stderr, done.stderr.count("\n")) == (2, True, 1)


@pytest.mark.parametrize(
    ("returned", "cause"),
    [(np.eye(4).repeat(16, 0), "LLRs are needed"), (np.full((4, 64), 0.5), "transpose it")],
)
def test_bits_as_floats_and_a_transposed_array_are_not_taken_for_llrs(returned, cause):
    surface = ris.surface(1, 8)
    scheme = ris.with_detector(ris.qam(surface, bits=4), lambda csi, received: returned)
    with pytest.raises(ValueError, match=cause):
        ris.study.measure_ber(
            scheme, ris.qrm_channel(surface, frame_length=64), 0, mutual_information=True
        )


def test_a_sweep_does_not_resume_with_llrs_of_another_size(tmp_path):
    surface = ris.surface(1, 8)

    def run(scale):
        plain = ris.qam(surface)
        scheme = ris.with_detector(plain, lambda *heard: scale * plain.detect(*heard, soft=True))
        link = scheme, ris.qrm_channel(surface, frame_length=64)
        ris.study.sweep(lambda: link, 0, frames=2, mutual_information=True, out=tmp_path / "r.json")

    run(1)
    run(1)
    with pytest.raises(ValueError, match="a function of yours"):
        run(0.1)
