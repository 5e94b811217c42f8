"""The reflector and the wideband emulator in flowgraphs: buffers, patterns, tags and bad input."""

import math
import sys
import time

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, ris
from gnuradio.ris.blocks._flowgraph import running
from gnuradio.ris.study import best_coefficients

from support import attach_sinks, completed, complex_normal, random_bits, run_block, tag, tags_of
from waves import reflected

SURFACE = ris.surface(4, 4, phase_levels=4)
RNG = np.random.default_rng(0)
STATES = RNG.integers(0, 4, (3, 16), dtype=np.uint8)
SAMPLES = complex_normal(RNG, 2, 6000).astype(np.complex64)


def echoing(**options):
    sizes = {"transmitters": 2, "receivers": 3, "direct_ratio": 0.1, "frame_length": 2500}
    return ris.fading_channel(SURFACE, **sizes | {"delay_spread": 2e-6} | options)


def as_message(states):
    return pmt.init_u8vector(len(states), states.tolist())


@pytest.mark.parametrize("delay_spread", [0, 2e-6])
def test_the_output_does_not_depend_on_buffer_sizes_across_changes_of_pattern(delay_spread, target):
    tags = [
        tag(at, "ris_pattern", as_message(s)) for at, s in zip((7, 8, 4099), STATES, strict=True)
    ]
    first, *others = (
        reflected(ris.reflector(echoing(delay_spread=delay_spread), 1e6, 10), SAMPLES, tags, most)[
            0
        ]
        for most in (None, 1, 13, 700)
    )
    assert all(np.array_equal(first, other) for other in others)


def test_each_sample_passes_through_the_filter_of_its_own_pattern():
    channel = echoing(frame_length=2**20)
    tags = [tag(1000, "ris_pattern", pmt.to_pmt(SURFACE.states[STATES[1]]))]
    reflector = ris.reflector(channel, 1e6, pattern=SURFACE.states[STATES[0]])
    before = reflector.taps()
    received, _ = reflected(reflector, SAMPLES, tags)
    expected, is_early = np.zeros((3, 6000), complex), np.arange(6000) < 1000
    for taps, part in [(before, is_early), (reflector.taps(), ~is_early)]:
        for r, t in np.ndindex(3, 2):
            expected[r] += np.convolve(SAMPLES[t] * part, taps[r, t])[:6000]
    assert not np.allclose(before, reflector.taps(), atol=0.1)
    assert np.allclose(received, expected, atol=1e-4)


def emulated(channel, patterns, carriers, snr_db=math.inf, most_items=None, tags=(), **options):
    emulator = ris.channel_emulator(channel, snr_db, **options)
    if most_items:
        emulator.set_max_noutput_items(most_items)
    codebook = ris.codebook(SURFACE.states[STATES], channel.transmitters)
    tags = [tag(0, "ris_codebook", codebook.to_pmt()), *tags]
    sinks = run_block(emulator, [*carriers, np.array(patterns, np.int32)], tags)
    return np.array([sink.data() for sink in sinks]), sinks


def test_on_a_flat_channel_the_reflector_and_a_given_rate_change_nothing():
    channel = echoing(delay_spread=0)
    plain, _ = emulated(channel, [1] * 6000, SAMPLES, 5)
    assert np.array_equal(plain, emulated(channel, [1] * 6000, SAMPLES, 5, sample_rate=1e9)[0])
    reflector = ris.reflector(channel, 1e9, 5, pattern=SURFACE.states[STATES[1]])
    assert np.array_equal(plain, reflected(reflector, SAMPLES)[0])
    assert reflector.taps().shape == (3, 2, 1)


@pytest.mark.parametrize("rate", [1, 4, 40])
def test_the_emulator_applies_the_reflectors_filters_without_their_delay(rate):
    patterns, mine = RNG.integers(0, 3, 6000 // rate), [tag(50, "mine", pmt.PMT_T)]
    options = {"samples_per_symbol": rate, "sample_rate": 1e6, "tags": mine}
    received, sinks = emulated(echoing(frame_length=3000 // rate), patterns, SAMPLES, **options)
    tags = [tag(k * rate, "ris_pattern", as_message(STATES[p])) for k, p in enumerate(patterns)]
    reflector = ris.reflector(echoing(frame_length=3000), 1e6)
    expected, _ = reflected(reflector, np.pad(SAMPLES, ((0, 0), (0, 19))), tags)
    assert np.allclose(received, expected[:, 19:], atol=1e-4)
    assert [at for at, _ in tags_of(sinks[0], "ris_csi")] == [0, 3000]
    assert [at for at, _ in tags_of(sinks[2], "mine")] == [50 * rate]


def test_the_wideband_emulator_does_not_depend_on_buffer_sizes():
    options = {"samples_per_symbol": 4, "sample_rate": 1e6, "settling": 0.5}
    patterns, channel = RNG.integers(0, 3, 1500), echoing(frame_length=400)
    first, other = (
        emulated(channel, patterns, SAMPLES, 10, most, **options)[0] for most in (None, 4)
    )
    assert first.shape == (3, 6000)
    assert np.array_equal(first, other)


def test_a_detector_works_behind_a_wideband_emulator_until_the_echoes_are_long():
    scheme, bits, errors = ris.stcm(), random_bits(8000), []
    for delay_spread in (0.02, 1):
        channel = ris.mirror_channel(delay_spread=delay_spread, frame_length=100)
        chain = [ris.modulator(scheme, channel), ris.channel_emulator(channel, 40, sample_rate=1)]
        flowgraph, detector = gr.top_block(), ris.detector(scheme)
        flowgraph.connect(blocks.vector_source_b(bits.tolist()), chain[0])
        for port in range(3):
            flowgraph.connect(*((block, port) for block in chain))
        for port in range(2):
            flowgraph.connect((chain[1], port), (detector, port))
        [sink] = attach_sinks(flowgraph, detector)
        ris.run(flowgraph)
        errors.append(np.mean(sink.data() != bits))
    assert errors[0] == 0
    assert errors[1] > 0.1


@pytest.mark.parametrize("states", [None, [1, -1], [0.5, -0.4 + 0.3j], [1, 1j, -1, -1j]])
def test_focusing_reaches_the_exact_optimum_in_every_frame(states):
    surface = ris.surface(8, 8, states=states)
    channel = ris.fading_channel(surface, direct_ratio=0.01, frame_length=2, delay_spread=0)
    [received], _ = reflected(ris.reflector(channel, 1e6, focus=True), np.ones(60))
    for frame, gain in enumerate(received[::2]):
        paths, direct = channel.state(frame).cascade[0, :, 0], channel.state(frame).direct[0, 0]
        best = direct + best_coefficients(surface, paths, direct) @ paths
        assert 20 * np.log10(abs(gain / best)) == pytest.approx(0, abs=0.05)


def test_focusing_serves_several_antennas_as_well_as_trying_every_pattern():
    surface = ris.surface(2, 5, phase_levels=2)
    every = 1 - 2 * (np.arange(1024)[:, None] >> np.arange(10) & 1)
    losses = []
    for seed in range(20):
        channel = ris.fading_channel(
            surface, transmitters=2, receivers=2, seed=seed, frame_length=1
        )
        powers = (abs(np.einsum("pn,rnt->prt", every, channel.state().cascade)) ** 2).sum((1, 2))
        losses.append(powers.max() / np.sum(abs(ris.reflector(channel, 1, focus=True).taps()) ** 2))
    assert 10 * np.log10(np.mean(losses)) < 0.2


def test_a_pattern_ends_focusing_and_returns_when_focusing_ends():
    reflector, given = ris.reflector(echoing(), 1e6, focus=True), SURFACE.states[STATES[0]]
    focused = reflector.pattern()
    reflector.set_pattern(given.reshape(4, 4))
    assert np.array_equal(reflector.pattern(), given)
    reflector.set_focus(True)
    assert np.array_equal(reflector.pattern(), focused)
    reflector.set_focus(False)
    assert np.array_equal(reflector.pattern(), given)


def test_the_first_state_is_that_of_the_present_channels_surface():
    reflector = ris.reflector(ris.fading_channel(SURFACE, doppler_per_frame=0), 1)
    reflector.set_channel(
        ris.fading_channel(ris.surface(4, 4, states=[0.5j, -0.5j]), frame_length=9)
    )
    assert set(reflector.pattern()) == {0.5j}


def test_a_second_run_has_no_echoes_of_the_first():
    reflector = ris.reflector(echoing(), 1e7)
    assert reflected(reflector, SAMPLES)[0].any()
    assert not reflected(reflector, 0 * SAMPLES)[0].any()


def test_a_channel_that_cannot_work_is_refused_by_the_setter_and_not_by_the_running_block():
    dual = ris.surface(2, 2, polarizations=2)
    emulator = ris.channel_emulator(ris.polarized_channel(dual, delay_spread=1), 0, sample_rate=1)
    with pytest.raises(ValueError, match="rotation_deg_per_slot"):
        emulator.set_channel(ris.polarized_channel(dual, rotation_deg_per_slot=1))
    uneven = ris.custom_channel(
        SURFACE, lambda *key: ris.channel_state([1] * (16 - key[2])), delays=[0, 1]
    )
    with pytest.raises(ValueError, match="must give a cascade of the shape"):
        ris.reflector(ris.fading_channel(SURFACE, doppler_per_frame=0), 1).set_channel(uneven)


def test_noise_has_the_power_asked_for_and_never_repeats_on_a_constant_channel():
    channel = ris.geometric_channel(ris.board("openris"), (3, 0, 0), (3, 2, 0), frame_length=1000)
    assert not reflected(ris.reflector(channel, 400e6), np.zeros(100))[0].any()
    [noise], _ = reflected(ris.reflector(channel, 400e6, 10), np.zeros(40_000))
    assert np.mean(abs(noise) ** 2) == pytest.approx(0.1, rel=0.02)
    assert abs(np.mean(noise[1000:] * noise[:-1000].conj())) < 0.002


def test_the_call_that_released_flowgraphs_make_logs_a_bad_value(capfd):
    reflector = ris.reflector(ris.fading_channel(SURFACE, doppler_per_frame=0), 1)
    for snr_db in (7, 1000):
        reflector.try_to_set("snr_db", snr_db)
    assert reflector.snr_db() == 7
    assert "the new snr_db was ignored" in "".join(capfd.readouterr())


def test_no_pattern_puts_every_element_into_its_first_state():
    surface = ris.surface(1, 3, states=[0.5j, -1])
    reflector = ris.reflector(ris.fading_channel(surface, doppler_per_frame=0), 1, pattern=[-1] * 3)
    reflector.set_pattern(None)
    assert list(reflector.pattern()) == [0.5j] * 3


def test_a_channel_without_a_surface_takes_states_once_it_is_given_one(tmp_path):
    np.savez(tmp_path / "room.npz", H=np.full((16, 1, 2), 1j), G=np.full((1, 16, 2), -1j))
    channel = ris.files.read_channel(tmp_path / "room.npz", frame_length=4096)
    tags = [tag(0, "ris_pattern", as_message(STATES[0]))]
    [[gain]], _ = reflected(ris.reflector(channel, 1, surface=SURFACE), np.ones(1), tags)
    assert gain == pytest.approx(SURFACE.states[STATES[0]].sum())
    with pytest.warns(UserWarning, match="focuses with any phase: give `surface`"):
        ris.reflector(channel, 1, focus=True)


BOARD = ris.geometric_channel(ris.board("opensourceris"), (3, 0, 0), (3, 2, 0))


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ((echoing(), 0), {}, "`sample_rate` must be a positive number"),
        ((echoing(), math.nan), {}, "`sample_rate` must be a positive number"),
        (
            (echoing(), 1e9),
            {},
            r"takes 2\d+ taps at 1e\+09 samples per second, but the limit is 4096",
        ),
        ((echoing(), 1e6), {"passband": 1}, "`passband` must be from 0.1 to 0.99"),
        ((echoing(), 1e6, math.nan), {}, "`snr_db` must be from"),
        ((echoing(), 1e6), {"pattern": [1]}, "each of the 16 elements, but has 1"),
        (
            (echoing(), 1e6),
            {"surface": ris.surface(2, 2)},
            "elements is 4 in the `surface`, but 16",
        ),
        ((BOARD, 1e9), {}, "measured from 5.15 to 5.875 GHz, but this needs 5.08 GHz"),
        ((ris.mirror_channel(), 1e6), {}, "has RF mirrors"),
        ((None, 1e6), {}, "`channel` is missing"),
    ],
)
def test_a_bad_argument_is_named(arguments, options, message):
    with pytest.raises(ValueError, match=message):
        ris.reflector(*arguments, **options)


def test_bad_settings_are_refused_and_good_ones_apply_while_the_flowgraph_runs():
    def channel(**options):
        return ris.fading_channel(SURFACE, frame_length=2**24, doppler_per_frame=0, **options)

    def settles_at(expected):
        deadline = time.monotonic() + 20
        while probe.level() != pytest.approx(expected[0, 0, 0], abs=0.02):
            assert not ends_within(0.005)
            assert time.monotonic() < deadline

    reflector, probe = ris.reflector(channel(), 1e6), blocks.probe_signal_c()
    flowgraph = gr.top_block()
    flowgraph.connect(
        blocks.vector_source_c([1] * 999, True), blocks.throttle(8, 2e5), reflector, probe
    )
    with running(flowgraph) as ends_within:
        reflector.set_channel(wide := channel(delay_spread=1e-6, seed=2))
        settles_at(wide.response(np.ones(16), [0]))
        for name, value, message in [
            ("pattern", np.ones(15), "but has 15"),
            ("pattern", np.full(16, math.nan), "element 0 has"),
            ("pattern", "text", "must be an array"),
            ("pattern", STATES[0], "uint8 suggests state numbers"),
            ("sample_rate", -1, "must be a positive number"),
            ("sample_rate", 1e12, "the limit is 4096"),
            ("channel", channel(delay_spread=1), "the limit is 4096"),
            ("channel", echoing(), "transmitters is 1 in the block, but 2"),
        ]:
            with pytest.raises(ValueError, match=message):
                getattr(reflector, f"set_{name}")(value)
            reflector.try_to_set(name, value)
        reflector.try_to_set("pattern", pattern := SURFACE.states[STATES[2]])
        settles_at(wide.response(pattern, [0]))


BAD_PATTERNS = """
import time, pmt
from gnuradio import blocks, gr, ris

good = pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(2, [1, 1]))
bad = [pmt.intern("x"), pmt.make_u8vector(3, 0), pmt.make_u8vector(2, 2), pmt.make_f32vector(2, 1)]
bad += [pmt.make_c32vector(2, complex("nan")), pmt.make_dict(), pmt.cons(pmt.PMT_T, pmt.PMT_T)]
key = pmt.intern("ris_pattern")
tags = [gr.python_to_tag({"offset": k, "key": key, "value": x}) for k, x in enumerate(bad)]
reflector = ris.reflector(ris.fading_channel(ris.surface(1, 2, phase_levels=2)), 1e6)
flowgraph, store = gr.top_block(), blocks.message_debug()
source = blocks.vector_source_c([1] * 2**20, tags=tags)
flowgraph.connect(source, blocks.throttle(8, 1e4), reflector, sink := blocks.null_sink(8))
flowgraph.msg_connect(reflector, "done", store, "store")
flowgraph.start()
for message in [*bad, good]:
    reflector._post(pmt.intern("pattern"), message)
while not store.num_messages():
    time.sleep(0.01)
confirmed_at = sink.nitems_read(0)
while sink.nitems_read(0) < confirmed_at + 10:
    time.sleep(0.01)
flowgraph.stop()
flowgraph.wait()
print("confirmed", store.num_messages(), reflector.pattern().real.tolist())
"""


def test_bad_messages_and_tags_are_logged_and_the_flowgraph_goes_on():
    done = completed([sys.executable, "-c", BAD_PATTERNS], 60)
    printed = done.stdout + done.stderr
    assert "confirmed 1 [-1.0, -1.0]" in printed
    assert printed.count("a message was ignored") == printed.count("ris_pattern tag at sample") == 7
    for reason in ("must be a u8vector", "but has 3", "the state 2, but", "element 0 has"):
        assert reason in printed
