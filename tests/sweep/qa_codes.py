"""Coded sweeps and the mutual information, against known curves for plain noise."""

import functools

import numpy as np
import pytest
from gnuradio import fec, ris
from gnuradio.ris.schemes import describe
from gnuradio.ris.study import measure_ber, read_results, sweep
from gnuradio.ris.sweep._standard_codes import parity_checks
from scipy import stats

from links import ONE, each_link
from support import bits_of, gr_ris, gr_ris_json, max_log_llrs

PLAIN = ris.fading_channel(ONE, incident_k=np.inf, reflected_k=np.inf, frame_length=1024)
BPSK = ris.qam(ONE, bits=1)


def coded_points(code, ebn0_db, blocks, **options):
    results = sweep(lambda: (BPSK, PLAIN), ebn0_db=ebn0_db, fec=code, frames=blocks, **options)
    return results.curves[0].points


def channel_llrs(ebn0_db, blocks, length):
    """Returns the LLRs of the zero codeword at rate 1/2, positive for 0."""
    mean = 2 * 10 ** (ebn0_db / 10)
    return np.random.default_rng(0).normal(mean, np.sqrt(2 * mean), (blocks, length))


def viterbi_ber(llrs):
    """Decodes the zero codeword of the code (171, 133) by maximum likelihood, in floating point."""
    registers = np.arange(128)
    sent = np.array([[(each & taps).bit_count() % 2 for each in range(128)] for taps in (121, 91)])
    costs, errors = np.full((64, len(llrs)), np.inf, np.float32), np.zeros((64, len(llrs)), "i2")
    costs[0] = 0
    for pair in llrs.T.reshape(-1, 2, len(llrs)).astype(np.float32):
        # A register holds the new bit above the old state, and its top six bits are the new state.
        both = costs[registers % 64] + sent.T.astype(np.float32) @ pair
        counts = errors[registers % 64] + (registers[:, None] >= 64)
        errors = np.where(both[::2] <= both[1::2], counts[::2], counts[1::2])
        costs = np.minimum(both[::2], both[1::2])
    return errors[0].mean() / (llrs.shape[1] // 2 - 6)


def test_the_convolutional_code_matches_viterbi_in_numpy_and_approaches_its_union_bound():
    """The weights are those of the code (171, 133), from Odenwalder's table."""
    weights = {10: 36, 12: 211, 14: 1404, 16: 11633, 18: 77433, 20: 502690}
    low, high = coded_points("convolutional", [3, 4], 30_000)
    for point in (low, high):
        snr = 10 ** (point.snr_db / 10)
        bound = sum(weight * stats.norm.sf(np.sqrt(2 * d * snr)) for d, weight in weights.items())
        assert point.ber < 1.25 * bound
        assert point.ebn0_db - point.snr_db == pytest.approx(10 * np.log10(1024 / 506))
    assert high.ber > 0.7 * bound  # The bound is tight only at the higher SNR.
    llrs = channel_llrs(low.snr_db + 10 * np.log10(2), 10_000, 1024)
    assert low.ber == pytest.approx(viterbi_ber(llrs), rel=0.15)  # It has about 400 error events.


def genie_errors(llrs):
    """Returns where successive cancellation would err first, given all earlier bits as zeros."""
    if llrs.shape[1] == 1:
        return llrs < 0
    upper, lower = np.hsplit(llrs, 2)
    least = np.sign(upper) * np.sign(lower) * np.minimum(abs(upper), abs(lower))
    return np.hstack([genie_errors(least), genie_errors(upper + lower)])


@pytest.mark.parametrize(("length", "ebn0_db"), [(128, 3), (1024, 2)])
def test_the_polar_code_loses_as_many_blocks_as_successive_cancellation_in_numpy(length, ebn0_db):
    weights = bits_of(range(length), 10) @ 2 ** (np.arange(10)[::-1] / 4)
    errors = genie_errors(channel_llrs(ebn0_db, 10_000 * 1024 // length // 2, length))
    expected = errors[:, weights > np.median(weights)].any(1).mean()
    [point] = coded_points("polar", ebn0_db, 4000, block_length=length)
    assert point.bler == pytest.approx(expected, rel=0.2)


def sum_product_errors(checks, llrs):
    """Returns whether 50 iterations fail to reach the zero codeword, for each block."""
    rows, columns = checks.nonzero()
    starts, by_column = np.searchsorted(rows, range(len(checks))), np.argsort(columns)
    answers, beliefs = np.zeros((len(llrs), len(rows))), llrs
    left = np.arange(len(llrs))
    for _ in range(50):
        slopes = np.tanh(np.clip(beliefs[:, columns] - answers, -30, 30) / 2)
        answers = 2 * np.arctanh(np.multiply.reduceat(slopes, starts, 1)[:, rows] / slopes)
        beliefs = llrs[left] + answers[:, by_column].reshape(len(left), -1, 3).sum(2)
        wrong = (beliefs < 0).any(1)
        left, beliefs, answers = left[wrong], beliefs[wrong], answers[wrong]
    return len(left) / len(llrs)


def test_the_ldpc_code_loses_as_many_blocks_as_the_sum_product_algorithm_in_numpy():
    expected = sum_product_errors(parity_checks(256), channel_llrs(2, 3000, 256))
    [point] = coded_points("ldpc", 2, 750, block_length=256)
    assert point.bler == pytest.approx(expected, rel=0.2)


def test_the_ldpc_code_has_its_waterfall_just_above_the_threshold_of_1_1_db():
    checks = parity_checks(1024).astype(np.float32)
    assert set(checks.sum(0)) == {3}
    assert np.mean(checks.sum(1) == 6) > 0.9
    assert np.triu(checks @ checks.T, 1).max() == 1
    below, above = coded_points("ldpc", [0.5, 2.5], 60)
    assert (below.bler > 0.9, above.bler < 0.04) == (True, True)


def test_large_llrs_give_the_ldpc_decoder_no_floor():
    """QRM's first bit is far more reliable than its last, which made the decoder overflow."""
    link = describe("qrm").link(pilots=4)
    point = measure_ber(link.scheme, link.channel, -20, fec="ldpc", block_length=512, frames=9000)
    assert point.ser > 0.1
    assert point.ber < 2e-5


@pytest.mark.parametrize("code", ["convolutional", "polar", "ldpc"])
def test_llrs_of_zero_are_erasures(code):
    def erasing(csi, received):
        return BPSK.detect(csi, received, soft=True) * (np.arange(1024) % 20 > 0)

    assert measure_ber(ris.with_detector(BPSK, erasing), PLAIN, 4, fec=code, frames=9).errors == 0


def tail_biting():
    code = 100, 7, 2, [109, 79], 0
    return fec.cc_encoder_make(*code, fec.CC_TAILBITING), fec.cc_decoder.make(
        *code, -1, fec.CC_TAILBITING
    )


def repetition(times=3):
    return fec.repetition_encoder_make(64, times), fec.repetition_decoder.make(64, times, 0.5)


def test_any_coder_of_gr_fec_serves_as_a_pair_or_as_a_function():
    [point] = coded_points(repetition(), 3, 300)
    wrong = stats.norm.sf(np.sqrt(2 * 10**0.3 / 3))  # Its decoder counts votes.
    assert point.ber == pytest.approx(stats.binom.sf(1, 3, wrong), rel=0.04)
    assert coded_points(repetition, 3, 300) == [point]
    [point] = coded_points(lambda: (fec.dummy_encoder_make(64), fec.dummy_decoder.make(64)), 3, 300)
    assert point.ber == pytest.approx(stats.norm.sf(np.sqrt(2 * 10**0.3)), rel=0.04)
    [point] = coded_points(tail_biting, 3, 300)
    assert (point.ber < 3e-3, point.ebn0_db - point.snr_db) == (
        True,
        pytest.approx(10 * np.log10(2)),
    )


def test_coders_that_take_packed_bits_serve_too():
    code = 64, 32, list(range(0, 64, 2)), [0] * 32
    points = [
        coded_points(
            (fec.polar_encoder.make(*code, is_packed), fec.polar_decoder_sc.make(*code)), 9, 20
        )
        for is_packed in (False, True)
    ]
    assert points[0] == points[1]


def streaming():
    code = 100, 7, 2, [109, 79], 0
    return fec.cc_encoder_make(*code, fec.CC_STREAMING), fec.cc_decoder.make(
        *code, -1, fec.CC_STREAMING
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fec": "turbo"}, "must be one of"),
        ({"fec": 3}, "an encoder and a decoder"),
        ({"fec": streaming}, "streaming"),
        ({"fec": lambda: (repetition(3)[0], repetition(5)[1])}, "does not undo"),
        ({"fec": "polar", "block_length": 1000}, "power of two"),
        ({"fec": "ldpc", "block_length": 10**5}, "from 128 to 4096"),
        ({"fec": repetition, "block_length": 64}, "`block_length` needs"),
        ({"block_length": 64}, "`block_length` needs"),
    ],
)
def test_a_wrong_code_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        measure_ber(BPSK, PLAIN, 0, **options)


@each_link
@pytest.mark.one_stack
def test_both_engines_and_any_threads_give_every_scheme_the_same_coded_point(make_link):
    run = functools.partial(
        measure_ber, *make_link(37), -4, fec="polar", block_length=128, frames=24
    )
    point = run(jobs=1)
    assert point == run(jobs=3) == run(engine="flowgraph")
    assert point.mutual_information is not None
    assert point.ser * point.frames == pytest.approx(
        measure_ber(*make_link(37), -4, frames=point.frames).ser * point.frames
    )


def test_the_interleaver_gives_a_code_the_diversity_of_all_its_frames():
    rates = [
        measure_ber(
            BPSK, ris.qrm_channel(ONE, frame_length=slots), 3, fec="convolutional", max_blocks=600
        ).bler
        for slots in (32, 1024)
    ]
    assert 0 < 4 * rates[0] < rates[1]


def test_a_coded_sweep_resumes_and_refuses_another_code(tmp_path):
    flags = ["ber", "qrm", "--fec", "polar", "--block-length", 256, "--ebn0", -28, "--frames"]
    gr_ris_json(*flags, 9, "--out", tmp_path / "a.json")
    resumed = gr_ris_json(*flags, 40, "--out", tmp_path / "a.json")
    assert resumed == gr_ris_json(*flags, 40) == gr_ris_json(*resumed["command"].split()[1:])
    [point] = read_results(tmp_path / "a.json").curves[0].points
    assert (point.frames, point.bits, point.ebn0_db) == (40, 20 * 128, -28)
    assert point.bler_low < point.bler == resumed["points"][0]["bler"] <= point.bler_high
    other = gr_ris(*flags, 40, "--fec", "convolutional", "--out", tmp_path / "a.json")
    assert (other.returncode, "fec is polar there" in other.stderr) == (2, True)

    sweep(lambda: (BPSK, PLAIN), 0, fec=repetition, frames=2, out=tmp_path / "b.json")
    dummy = fec.dummy_encoder_make(192), fec.dummy_decoder.make(192)
    with pytest.raises(ValueError, match="another sweep"):
        sweep(lambda: (BPSK, PLAIN), 0, fec=dummy, frames=2, out=tmp_path / "b.json")


def integrated_information(points, snr_db):
    """Integrates 1 - log2(1 + exp(-LLR towards the sent bit)) over the noise, on a fine grid."""
    axis = np.linspace(-4.5, 4.5, 121)
    noise = (axis[:, None] + 1j * axis).ravel()
    weights = np.exp(-(abs(noise) ** 2)) / np.exp(-(abs(noise) ** 2)).sum()
    noise_power, width, lost = 10 ** (-snr_db / 10), len(points).bit_length() - 1, 0
    for point, bits in zip(points, bits_of(range(len(points)), width), strict=True):
        distances = abs(point + np.sqrt(noise_power) * noise[:, None] - points) ** 2
        margins = max_log_llrs(distances, noise_power).reshape(-1, width) * (2.0 * bits - 1)
        lost += weights @ np.logaddexp(0, -margins).sum(1) / np.log(2) / len(points)
    return width - lost


@pytest.mark.parametrize("bits", [1, 4])
def test_the_mutual_information_is_that_of_a_numerical_integration(bits):
    scheme = ris.qam(ONE, bits=bits, symbols_from="carrier")
    points = scheme.design(PLAIN.state()).probe_carriers.ravel()
    results = sweep(
        lambda: (scheme, PLAIN), [-10, -3, 2, 8, 14, 60], mutual_information=True, max_bits=2e6
    )
    for point in results.curves[0].points:
        expected = integrated_information(points, point.snr_db)
        assert point.mutual_information == pytest.approx(expected, abs=0.01)


def test_the_mutual_information_is_per_slot_and_allows_for_overconfident_llrs():
    link = describe("stcm").link()
    point = measure_ber(link.scheme, link.channel, 60, frames=20, mutual_information=True)
    assert point.mutual_information == pytest.approx(4, abs=1e-3)
    bold = ris.with_detector(BPSK, lambda csi, received: 4 * BPSK.detect(csi, received, soft=True))
    usual, own = (
        measure_ber(each, PLAIN, -3, frames=50, mutual_information=True) for each in (BPSK, bold)
    )
    assert own.mutual_information == pytest.approx(usual.mutual_information, abs=1e-4)
