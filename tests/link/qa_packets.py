"""The packet format and the burst receiver, on arrays."""

import binascii
import zlib

import numpy as np
import pmt
import pytest
from gnuradio import ris
from gnuradio.ris import _ris
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

from links import LINKS
from radio import USUAL_SNR_DB, Radio, convolved, default_link, ideal_ber, packet_ber, scrambled
from support import complex_normal

pytestmark = pytest.mark.one_stack

PAYLOAD = np.random.default_rng(0).bytes(300)


def sounded(name="qrm", snr_db=None, flags=(), **options):
    radio = Radio(
        *default_link(name, **dict(flags)),
        USUAL_SNR_DB[name] + 10 if snr_db is None else snr_db,
        **options,
    )
    radio.sound()
    return radio


def heard(packet_format, samples):
    """Returns the metadata and the payload of each packet in `samples` that passes its CRC."""
    packets, _ = _ris.listener(packet_format).hear(samples, last=True)
    return [
        (m, payload) for m, payload in ((pmt.to_python(m), p) for m, p in packets) if m["crc_ok"]
    ]


@pytest.mark.parametrize("name", sorted(LINKS.keys() - {"qrm two-stage"}))  # It has an error floor.
@pytest.mark.parametrize("coded", [False, True])
def test_every_scheme_carries_packets_of_every_size(name, coded):
    radio = Radio(*LINKS[name](200_000), 45)
    radio.sound()
    for size in (0, 1, 77, 8192):
        payload = np.random.default_rng(size).bytes(size)
        metadata, arrived = radio.send(payload, coded)
        assert (metadata["crc_ok"], arrived) == (True, payload)


@pytest.mark.parametrize("coded", [False, True])
def test_a_burst_is_what_the_manual_says(coded):
    def bits(data):
        return np.unpackbits(np.frombuffer(data, np.uint8))

    sender = _ris.sender(
        ris.packet_format(ris.qrm(ris.surface(1, 8), ris_bits=1), samples_per_symbol=16)
    )
    sender.packet(b"", False)
    _, [carrier], patterns = sender.packet(PAYLOAD, coded)

    fields = (1 << 44 | coded << 41 | 1 << 25 | len(PAYLOAD)).to_bytes(6)
    header = np.tile(convolved(bits(fields + binascii.crc_hqx(fields, 0xFFFF).to_bytes(2))), 2)
    preamble = np.kron(
        *([1 if sign == "+" else -1 for sign in code] for code in ("-++--+---++++-+-++", "+++--+-"))
    )
    assert np.array_equal(carrier[:486], [*[1] * 80, *preamble, *(2 * scrambled(header, 0) - 1)])
    assert not carrier[-16:].any()
    body = np.pad(carrier[486:-16], (0, 60)).reshape(-1, 64)
    assert np.all(body[:, :4] == [1, -1, -1, 1])

    message = bits(PAYLOAD + zlib.crc32(fields + PAYLOAD).to_bytes(4))
    content = [*[0, 1] * 32, *scrambled(convolved(message) if coded else message, 1)]
    assert np.array_equal(patterns[486:-20].reshape(-1, 64)[:, 4:].ravel()[: len(content)], content)
    assert np.count_nonzero(body[:, 4:]) == len(content)


@settings(max_examples=25)
@given(
    name=st.sampled_from(["qrm", "stcm"]),
    rate=st.sampled_from([2, 3, 5, 15, 16, 37, 100]),
    gain_db=st.integers(-300, 200),
    delay=st.integers(0, 3000),
    cuts=st.lists(st.integers(0, 20_000), max_size=4),
)
def test_a_burst_is_found_at_any_delay_and_gain_however_the_stream_is_cut(
    name, rate, gain_db, delay, cuts
):
    radio = sounded(name, samples_per_symbol=rate)
    burst = radio.sender.packet(PAYLOAD[:40], False)
    samples = np.pad(radio.samples(burst), ((0, 0), (delay, 0))) * 10 ** (gain_db / 20)
    [(metadata, payload)] = heard(radio.format, samples)
    assert payload == PAYLOAD[:40]
    assert 7.8 < (metadata["first_sample"] - delay) / rate < 9.3
    assert metadata["samples"] / rate == pytest.approx(len(burst[2]) - 16, abs=0.5)

    listener, pieces = _ris.listener(radio.format), np.split(samples, sorted(cuts), axis=1)
    packets = [packet for piece in pieces for packet in listener.hear(piece)[0]]
    packets += listener.hear(samples[:, :0], last=True)[0]
    assert [(pmt.to_python(m), p) for m, p in packets] == [(metadata, payload)]


@pytest.mark.parametrize(("offset", "ppm"), [(0.02, -50), (-0.02, 50), (0.003, 0)])
@pytest.mark.parametrize("rate", [2, 4])
def test_offsets_are_followed_through_a_long_packet_and_reported(target, offset, ppm, rate):
    radio = sounded("dpolsk", 15, samples_per_symbol=rate, impaired=False)
    payload = bytes(8192)  # The clock drifts by three slots during this packet.
    samples = radio.samples(radio.sender.packet(payload, False))
    samples = signal.resample(
        np.pad(samples, ((0, 0), (0, 320_000 - samples.shape[1]))),
        320_000 - round(0.32 * ppm),
        axis=1,
    )
    samples *= 0.1 * np.exp(2j * np.pi * offset / rate * np.arange(samples.shape[1]))
    [(metadata, arrived)] = heard(radio.format, samples)
    assert arrived == payload
    assert metadata["frequency_offset"] == pytest.approx(offset, abs=1e-5)
    assert metadata["clock_offset_ppm"] == pytest.approx(ppm, abs=1)
    assert metadata["snr_db"] == pytest.approx(15, abs=0.5)
    assert metadata["rssi_db"] == pytest.approx(-20 + 10 * np.log10(1 + 10**-1.5), abs=0.2)
    assert metadata["evm"] == pytest.approx(10**-0.75, rel=0.06)


def test_a_phase_that_wanders_is_tracked():
    radio = sounded("kmeans", 30)
    samples = radio.samples(radio.sender.packet(bytes(4000), False))
    wander = np.cumsum(np.random.default_rng(1).normal(0, 0.006, samples.shape[1]))
    assert np.ptp(signal.detrend(wander)) > 1.2
    assert len(heard(radio.format, samples * np.exp(1j * wander))) == 1


@pytest.mark.parametrize(("name", "rate"), [("dpolsk", 16), ("stcm", 333), ("qrm", 4000)])
def test_with_long_slots_each_bursts_carrier_is_found(name, rate):
    radio, offsets = sounded(name, samples_per_symbol=2), [0.1, -0.0617]
    radio.format = ris.packet_format(radio.format.scheme, samples_per_symbol=rate, guard=0.1)
    sender, radio.impaired = _ris.sender(radio.format), False
    if radio.format.scheme.surface:
        state = radio.channel.state()
        sender.learn(
            pmt.to_pmt(
                {
                    "cascade": state.cascade.transpose(0, 2, 1).ravel(),
                    "direct": state.direct.ravel(),
                }
            )
        )
    bursts = [radio.samples(sender.packet(b"slow", True)) for _ in offsets]
    turned = [
        b * np.exp(2j * np.pi * f * np.arange(b.shape[1]))
        for b, f in zip(bursts, offsets, strict=True)
    ]
    found = [metadata["frequency_offset"] for metadata, _ in heard(radio.format, np.hstack(turned))]
    assert found == pytest.approx(np.multiply(offsets, rate), abs=1e-3)


@pytest.mark.parametrize("element", [{}, {"phase_levels": 4}, {"states": [0.8, -0.4 + 0.3j]}])
@pytest.mark.parametrize("groups", [35, 6])
def test_sounding_measures_each_groups_cascade_and_the_direct_path(element, groups):
    surface, antennas = ris.surface(5, 7, **element), {"transmitters": 2, "receivers": 3}
    scheme = ris.custom_scheme(
        surface, lambda _: ris.codebook(np.ones((1, 35)), 2), bits=1, **antennas
    )
    channel = ris.fading_channel(surface, direct_ratio=0.1, frame_length=10**6, **antennas)
    radio = Radio(scheme, channel, 20, sounding_groups=groups)
    burst = radio.sender.sounding()
    [answer] = map(pmt.to_python, radio.listener.hear(radio.samples(burst))[1])

    state = channel.state()
    true = np.einsum("rnt,ng->rtg", state.cascade, np.eye(groups)[burst[0].element_groups]).ravel()
    turn = np.exp(1j * np.angle(np.vdot(answer["cascade"], true)))
    assert np.mean(abs(answer["cascade"] * turn - true) ** 2) < 2 * answer["error_power"] < 0.002
    assert np.allclose(answer["direct"] * turn, state.direct.ravel(), atol=0.1)


def test_a_few_groups_at_a_time_bring_the_design_to_a_new_channel():
    surface = ris.surface(8, 8)
    channel = ris.qrm_channel(surface, doppler_per_frame=0.3, frame_length=10**6)
    radio = Radio(ris.qrm(surface), channel, 10)
    radio.sound()
    radio.frame, levels = 1, []
    for _ in range(8):
        levels.append(radio.send(b"")[0]["rssi_db"])
        [answer] = radio.listener.hear(radio.samples(radio.sender.sounding(16)))[1]
        assert len(pmt.to_python(answer)["cascade"]) == 16
        assert radio.sender.learn(answer)
    radio.sound()
    best = radio.send(b"")[0]["rssi_db"]
    assert levels[0] < best - 6
    assert levels[-1] == pytest.approx(best, abs=0.5)


def test_an_answer_that_was_overtaken_or_is_not_finite_is_ignored():
    radio = sounded()
    older, newer = (radio.listener.hear(radio.samples(radio.sender.sounding()))[1][0] for _ in "ab")
    assert (radio.sender.learn(newer), radio.sender.learn(older)) == (True, False)
    assert not radio.sender.learn(
        pmt.dict_add(newer, pmt.intern("direct"), pmt.make_c32vector(1, np.nan))
    )
    with pytest.raises(ValueError, match="128 times as many as 'cascade', but has 1 and 500"):
        radio.sender.learn(pmt.dict_add(newer, pmt.intern("cascade"), pmt.make_c32vector(500, 1)))


def test_a_sounding_that_was_cut_gives_no_answer():
    radio = sounded()
    samples = radio.samples(radio.sender.sounding())
    samples[:, -samples.shape[1] // 4 :] = 0
    assert radio.listener.hear(samples, last=True)[1] == []


@pytest.mark.parametrize(
    ("name", "frames"), [("qrm", 200), ("dpolsk", 60), ("stcm", 600), ("kmeans", 600), ("ssk", 300)]
)
def test_its_own_sounding_and_pilots_cost_under_2_db(name, frames):
    snr_db = USUAL_SNR_DB[name]
    ideal = ideal_ber(name, snr_db, frames)
    assert 5e-4 < ideal < 2e-3
    assert packet_ber(name, snr_db + 2, frames) < ideal


@pytest.mark.parametrize("name", ["qrm", "ssk"])
def test_the_code_gains_over_3_db(name):
    assert packet_ber(name, USUAL_SNR_DB[name] - 3, 60, coded=True) < 1e-4


@pytest.mark.slow
def test_a_hundred_million_samples_of_noise_deliver_nothing():
    listener, rng = (
        _ris.listener(ris.packet_format(ris.qrm(ris.surface(1, 8)), samples_per_symbol=2)),
        np.random.default_rng(0),
    )
    for _ in range(100):
        assert listener.hear(rng.standard_normal(2_000_000, np.float32).view(np.complex64)) == (
            [],
            [],
        )


FAULTS = {
    "silence": lambda x: np.where(np.arange(x.shape[1]) < x.shape[1] // 2, x, 0),
    "NaN": lambda x: x * np.nan,
    "infinity in the payload": lambda x: np.where(
        np.arange(x.shape[1]) < x.shape[1] // 2, x, np.inf
    ),
    "a huge spike": lambda x: np.where(np.arange(x.shape[1]) % 999 < 900, x, 1e29),
    "clipping": lambda x: np.sign(x.real) + 1j * np.sign(x.imag),
    "cut after the header": lambda x: x[:, : x.shape[1] // 3],
    "cut in the preamble": lambda x: x[:, : x.shape[1] // 30],
    "dropped samples": lambda x: np.delete(x, slice(x.shape[1] // 2, x.shape[1] * 9 // 10), 1),
    "its start lost": lambda x: x[:, x.shape[1] // 10 :],
}


@pytest.mark.parametrize("fault", FAULTS.values(), ids=FAULTS)
@pytest.mark.parametrize(("name", "rate"), [("qrm", 4), ("dpolsk", 2), ("stcm", 20)])
def test_a_fault_costs_only_the_packet_that_it_touches(fault, name, rate):
    radio = sounded(name, samples_per_symbol=rate)
    payloads = [b"before", bytes(600), b"after", b"last"]
    bursts = [radio.samples(radio.sender.packet(payload, False)) for payload in payloads]
    bursts[1] = fault(bursts[1])
    arrived = [payload for _, payload in heard(radio.format, np.hstack(bursts))]
    assert [payload for payload in arrived if payload != payloads[1]] == [
        b"before",
        b"after",
        b"last",
    ]


@pytest.mark.parametrize(("name", "rate"), [("qrm", 4), ("qrm", 32), ("dpolsk", 2), ("stcm", 20)])
@pytest.mark.parametrize("coded", [False, True])
def test_any_stretch_of_a_burst_may_go_missing(name, rate, coded):
    radio = sounded(name, samples_per_symbol=rate, impaired=False)
    bursts = [radio.samples(radio.sender.packet(bytes([k]) * 200, coded)) for k in range(3)]
    slots = bursts[0].shape[1] // rate
    stretches = np.sort(np.random.default_rng(0).integers(0, slots, (40, 2)))
    for first, end in [*stretches, (340, slots), (slots - 450, slots - 150)]:
        cut = np.delete(bursts[0], slice(first * rate, end * rate), 1)
        arrived = [payload[0] for _, payload in heard(radio.format, np.hstack([cut, *bursts[1:]]))]
        assert arrived[-2:] == [1, 2], (first, end)


def test_a_spur_below_the_signal_does_not_draw_the_tuning():
    radio = sounded(snr_db=0, samples_per_symbol=64, impaired=False)
    samples = np.hstack([radio.samples(radio.sender.packet(b"x", True)) for _ in range(3)])
    spur = abs(samples[0, 640:5120].mean()) / 2
    turned = samples * np.exp(2j * np.pi * 0.05 * np.arange(samples.shape[1]))
    assert len(heard(radio.format, turned + spur)) == 3


@pytest.mark.slow
def test_no_corrupt_packet_is_delivered_in_a_hundred_thousand():
    radio = sounded(snr_db=np.inf, samples_per_symbol=2, impaired=False)
    payloads = [np.random.default_rng(k).bytes(16) for k in range(500)]
    clean = np.hstack([radio.samples(radio.sender.packet(payload, False)) for payload in payloads])
    noise = np.complex64(10 * complex_normal(radio.rng, clean.shape[1] + 200_000))
    first, verdicts = radio.send(b"")[0]["number"] - 500, []
    number, crc_ok = pmt.intern("number"), pmt.intern("crc_ok")
    for shift in range(0, 200_000, 1000):
        for metadata, payload in radio.listener.hear(clean + noise[shift : shift + clean.shape[1]])[
            0
        ]:
            verdicts.append(pmt.to_bool(pmt.dict_ref(metadata, crc_ok, pmt.PMT_NIL)))
            assert (
                not verdicts[-1]
                or payload
                == payloads[pmt.to_uint64(pmt.dict_ref(metadata, number, pmt.PMT_NIL)) - first]
            )
    assert len(verdicts) == 100_000
    assert 0.02 < np.mean(verdicts) < 0.5  # Most were corrupt.


@pytest.mark.parametrize(
    "bad",
    [
        {"samples_per_symbol": 1},
        {"samples_per_symbol": 20_000},
        {"guard": 0.9},
        {"sounding_groups": 129},
        {"symbol_rate": 0},
    ],
)
def test_a_bad_format_is_named(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        ris.packet_format(default_link("qrm")[0], **bad)


@pytest.mark.parametrize(("symbol_rate", "most_slots"), [(20, 1100), (500, 16_500), (1e5, 36_000)])
def test_a_noisy_estimate_lengthens_the_sounding_but_not_to_minutes(symbol_rate, most_slots):
    radio = Radio(*default_link("qrm"), -22, symbol_rate=symbol_rate)
    noisy = {"cascade": np.ones(128, np.complex64), "direct": np.zeros(1, np.complex64)}
    details = {"number": 0, "first_group": 0, "repeats": 1, "error_power": 1.0}
    assert radio.sender.learn(pmt.to_pmt(noisy | details | {"beacon": noisy["direct"]}))
    assert most_slots / 2 < len(radio.sender.sounding()[2]) < most_slots
