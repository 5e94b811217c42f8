"""The stream logic that all schemes share, in real flowgraphs."""

import itertools

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, ris
from gnuradio.ris import _ris
from hypothesis import given, settings
from hypothesis import strategies as st

from links import SURFACE, each_link, qrm_link, stcm_link
from support import attach_sinks, complex_normal, random_bits, run_block, tag, tags_of


def run_link(scheme, channel, bits, snr_db=-3, soft=False, tags=(), cuts=(None,) * 4):
    """Runs a link, and returns the sinks of the modulator, the emulator and the detector.

    `cuts` gives the most items that the source and each of those blocks may output in one call.
    """
    flowgraph = gr.top_block()
    chain = [
        blocks.vector_source_b(bits.tolist(), tags=list(tags)),
        _ris.modulator(scheme, channel),
        ris.channel_emulator(channel, snr_db),
        _ris.detector(scheme, soft),
    ]
    for block, following in itertools.pairwise(chain):
        for port in range(block.output_signature().min_streams()):
            flowgraph.connect((block, port), (following, port))
    for block, cut in zip(chain, cuts, strict=True):
        if cut:
            block.set_max_noutput_items(cut)
            block.set_max_output_buffer(4096)
    sinks = [attach_sinks(flowgraph, block) for block in chain[1:]]
    ris.run(flowgraph)
    return sinks


def on_arrays(scheme, channel, bits, symbols, snr_db=-3, soft=False):
    """The received samples and the detector's output, a frame at a time with no flowgraph."""
    step = symbols * scheme.bits_per_symbol
    samples, out = [], []
    for frame, start in enumerate(range(0, len(bits), step)):
        codebook = scheme.design(channel.feedback(frame))
        slots = scheme.modulate(codebook, bits[start : start + step])
        received, csi = channel.propagate(codebook, *slots, snr_db, frame)
        samples.append(received)
        out.append(scheme.detect(csi, received, soft))
    return np.hstack(samples), np.hstack(out)


@each_link
@settings(max_examples=30)
@given(
    symbols=st.sampled_from([1, 2, 7, 64, 513]),
    count=st.integers(1, 1200),
    soft=st.booleans(),
    cuts=st.tuples(*[st.sampled_from([None, 1, 2, 5, 17, 100, 1000])] * 4),
)
@pytest.mark.one_stack
def test_output_does_not_depend_on_buffer_sizes(make_link, symbols, count, soft, cuts):
    scheme, channel = make_link(symbols)
    bits = random_bits(count * scheme.bits_per_symbol)
    _, air, [detected] = run_link(scheme, channel, bits, soft=soft, cuts=cuts)
    samples, expected = on_arrays(scheme, channel, bits, symbols, soft=soft)
    assert np.array_equal([sink.data() for sink in air], samples)
    assert np.array_equal(detected.data(), expected)


@each_link
def test_a_frame_may_be_longer_than_any_buffer(make_link):
    scheme, channel = make_link(100_000)
    bits = random_bits(150_000 * scheme.bits_per_symbol)
    *_, [detected] = run_link(scheme, channel, bits)
    assert np.array_equal(detected.data(), on_arrays(scheme, channel, bits, 100_000)[1])


@each_link
@pytest.mark.parametrize("extra", [0, 1])
@pytest.mark.parametrize("symbols", [0, 3, 10])
def test_the_last_bits_are_padded_and_not_lost(make_link, symbols, extra):
    scheme, channel = make_link(5)
    bits = np.ones(symbols * scheme.bits_per_symbol + extra, np.uint8)
    *_, [detected] = run_link(scheme, channel, bits, np.inf)
    assert np.array_equal(detected.data(), np.pad(bits, (0, -len(bits) % scheme.bits_per_symbol)))


@each_link
@pytest.mark.parametrize("cut", [None, 1, 7])
def test_other_tags_move_to_the_matching_item_once(make_link, cut):
    scheme, channel = make_link(10)
    width = scheme.bits_per_symbol
    marked = [0, 1, 10 * width - 1, 10 * width, 33 * width + 1, 40 * width]
    marks = [tag(bit, "mark", pmt.from_long(bit)) for bit in marked]
    sent, air, [detected] = run_link(
        scheme, channel, random_bits(40 * width + 1), tags=marks, cuts=[None, cut, cut, cut]
    )

    def offsets(sink):
        return sorted((offset, pmt.to_long(value)) for offset, value in tags_of(sink, "mark"))

    def first_slot(symbol):
        step = scheme.frame_length(2) - scheme.frame_length(1)
        return symbol // 10 * channel.frame_length + scheme.frame_length(symbol % 10 + 1) - step

    for sink in sent + air:
        assert offsets(sink) == [(first_slot(bit // width), bit) for bit in marked]
    assert offsets(detected) == [(bit // width * width, bit) for bit in marked]
    assert len(detected.tags()) == len(marked)


def test_knowledge_that_arrives_within_a_codeword_holds_from_the_next():
    scheme, channel = stcm_link(40, 1, 1, "qpsk", 1)
    codebook = scheme.design(channel.state())
    received, csi = channel.propagate(codebook, *scheme.modulate(codebook, random_bits(240)), 0)
    update = pmt.dict_add(
        ris.csi(csi.probes, 0.5).to_pmt(), pmt.intern("slot"), pmt.from_uint64(21)
    )
    tags = [tag(0, "ris_csi", csi.to_pmt()), tag(21, "ris_csi", update)]
    expected = scheme.detect(csi, received, soft=True) * np.repeat([1, 2], [66, 174])
    for cut in (1, 1000):
        decoder = ris.stcm_decoder(scheme, soft=True)
        decoder.set_max_noutput_items(cut)
        assert np.array_equal(run_block(decoder, received, tags)[0].data(), expected)


@each_link
def test_each_frame_has_one_plain_tag_of_each_kind(make_link):
    scheme, channel = make_link(50)
    sent, air, _ = run_link(scheme, channel, random_bits(120 * scheme.bits_per_symbol))
    codebooks, knowledge = tags_of(sent[-1], "ris_codebook"), tags_of(air[0], "ris_csi")
    assert sum(len(sink.tags()) for sink in sent + air) == 6
    for frame in range(3):
        assert codebooks[frame][0] == knowledge[frame][0] == frame * channel.frame_length
        crossed = [
            pmt.deserialize_str(pmt.serialize_str(t[frame][1])) for t in (codebooks, knowledge)
        ]
        codebook, csi = ris.codebook.from_pmt(crossed[0]), ris.csi.from_pmt(crossed[1])
        assert pmt.equal(codebook.to_pmt(), scheme.design(channel.feedback(frame)).to_pmt())
        probes = codebook.probe_carriers.T, codebook.probe_patterns
        for k in (0, -1):
            slot = codebook, probes[0][:, [k]], probes[1][[k]]
            heard, exact = channel.propagate(*slot, np.inf, frame)
            assert np.allclose(heard[:, 0], exact.probes[k], atol=1e-5)
        assert np.array_equal(csi.probes, channel.propagate(*slot, -3, frame)[1].probes)
        assert np.array_equal(csi.probes, exact.probes) == (channel.state()._pilots == 0)
        assert (csi.frame, csi.slot, csi.noise_power) == (frame, 0, pytest.approx(10**0.3))


def test_the_emulator_takes_many_antennas_and_a_new_codebook_in_mid_frame():
    rng = np.random.default_rng(0)
    channel = ris.fading_channel(
        SURFACE, transmitters=3, receivers=2, frame_length=100, direct_ratio=1
    )
    tables = complex_normal(rng, 2, 4, 32)
    carriers, patterns = complex_normal(rng, 3, 250), rng.integers(0, 4, 250)
    tags = [
        tag(at, "ris_codebook", ris.codebook(t, 3).to_pmt())
        for at, t in zip((0, 130), tables, strict=True)
    ]
    sinks = run_block(ris.channel_emulator(channel, np.inf), [*carriers, patterns], tags)

    for slot, received in enumerate(np.transpose([sink.data() for sink in sinks])):
        state, coefficients = (
            channel.state(slot // 100),
            tables[int(slot >= 130), patterns[slot]],
        )
        response = state.direct + np.einsum("rnt,n->rt", state.cascade, coefficients)
        assert np.allclose(received, response @ carriers[:, slot], atol=1e-4)
    knowledge = [(at, ris.csi.from_pmt(value)) for at, value in tags_of(sinks[0], "ris_csi")]
    found = [(at, csi.frame, csi.slot) for at, csi in knowledge]
    assert found == [(0, 0, 0), (100, 1, 0), (130, 1, 30), (200, 2, 0)]


@each_link
@pytest.mark.parametrize("soft", [False, True])
@pytest.mark.parametrize("poison", [0, np.nan, np.inf])
def test_a_bad_frame_harms_no_later_one(make_link, poison, soft):
    scheme, channel = make_link(20)
    step, slots = 20 * scheme.bits_per_symbol, channel.frame_length
    _, air, [clean] = run_link(scheme, channel, random_bits(3 * step), soft=soft)
    samples = np.array([sink.data() for sink in air])
    samples[:, slots : 2 * slots] = poison
    knowledge = tags_of(air[0], "ris_csi")
    probes = np.full_like(ris.csi.from_pmt(knowledge[1][1]).probes, poison)
    knowledge[1] = slots, ris.csi(probes, 1).to_pmt()

    tags = [tag(at, "ris_csi", value) for at, value in knowledge]
    [sink] = run_block(_ris.detector(scheme, soft), samples, tags, tagged_port=0)
    assert np.all(np.isfinite(sink.data()))
    assert sink.data()[2 * step :] == clean.data()[2 * step :]


SCHEME, CHANNEL = qrm_link(10)
CODEBOOK = SCHEME.design(CHANNEL.state()).to_pmt()


def changed(key, value):
    return pmt.dict_add(CODEBOOK, pmt.intern(key), value)


@pytest.mark.parametrize(
    ("value", "pattern", "message"),
    [
        (None, 0, "no ris_codebook tag"),
        (CODEBOOK, 8, "pattern 8 is not in the codebook, which has 8"),
        (CODEBOOK, -1, "pattern -1"),
        (pmt.from_long(3), 0, "'groups' is missing"),
        (changed("layers", pmt.PMT_T), 0, "'layers' is missing or has the wrong type"),
        (changed("groups", pmt.from_uint64(0)), 0, "'settings' must be whole rows"),
        (changed("groups", pmt.from_uint64(4)), 0, "'element_groups' must be below 4"),
        (changed("settings", pmt.make_u16vector(64, 2)), 0, "'settings' must be below 2"),
        (changed("probe_patterns", pmt.make_u32vector(8, 8)), 0, "'probe_patterns' must be below"),
        (changed("setting_layers", pmt.make_u32vector(2, 1)), 0, "'setting_layers' must be below"),
        (changed("setting_factors", pmt.make_c32vector(1, 1)), 0, "1 'setting_factors'"),
        (ris.codebook(np.ones((1, 5))).to_pmt(), 0, "number of elements"),
    ],
)
def test_the_emulator_names_what_is_wrong_with_its_patterns(value, pattern, message):
    tags = [] if value is None else [tag(0, "ris_codebook", value)]
    with pytest.raises(ValueError, match=message):
        run_block(
            ris.channel_emulator(CHANNEL, 0), [np.ones(5, complex), np.full(5, pattern)], tags
        )


@pytest.mark.parametrize(
    ("tags", "message"),
    [
        ([], "no ris_csi tag"),
        ([tag(0, "ris_csi", pmt.PMT_NIL)], "'receivers' is missing"),
        ([tag(0, "ris_csi", ris.csi([1, 2], 1).to_pmt())], "give both ends the same scheme"),
    ],
)
def test_the_detector_names_what_is_wrong_with_its_tags(tags, message):
    with pytest.raises(ValueError, match=message):
        run_block(ris.qrm_detector(SCHEME), [np.ones(5, complex)], tags)


def test_an_error_stops_even_the_branches_that_would_never_end():
    flowgraph, modulator = gr.top_block(), ris.qrm_modulator(SCHEME, CHANNEL)
    modulator.set_block_alias("an alias: with -> in it")
    flowgraph.connect(blocks.vector_source_b(list(b"packed"), repeat=True), modulator)
    attach_sinks(flowgraph, modulator)
    flowgraph.connect(blocks.null_source(1), blocks.throttle(1, 1e6), blocks.null_sink(1))
    with pytest.raises(ValueError, match="bits must be unpacked"):
        ris.run(flowgraph)
    assert run_block(ris.qrm_modulator(SCHEME, CHANNEL), [random_bits(3)])[0].data() == [1]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ris.qrm_modulator(SCHEME, ris.qrm_channel(ris.surface(2, 2))), "elements is 32"),
        (lambda: ris.qrm_modulator(SCHEME, ris.fading_channel(SURFACE, receivers=2)), "receivers"),
        (lambda: ris.qrm_modulator(SCHEME, None), "`channel` is missing"),
        (lambda: ris.qrm_detector(None), "`scheme` is missing"),
        (lambda: ris.channel_emulator(None, 0), "`channel` is missing"),
        (lambda: ris.channel_emulator(CHANNEL, -np.inf), "`snr_db`"),
        (lambda: ris.qrm_modulator(SCHEME, CHANNEL, first_frame=-1), "`first_frame`"),
    ],
)
def test_bad_arguments_are_refused_at_construction(call, message):
    with pytest.raises(ValueError, match=message):
        call()
