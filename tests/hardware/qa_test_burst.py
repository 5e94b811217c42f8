"""The test burst: what it measures, and what `link` and `calibrate` say about it."""

import numpy as np
import pytest
from gnuradio import ris
from gnuradio.ris.hardware import Desk, Radio, calibrate
from gnuradio.ris.hardware.radios._test_burst import analysed
from scipy.signal import max_len_seq

from support import complex_normal, gr_ris

CODE = max_len_seq(6)[0].astype(int)


def heard(sps, lag, *, swing=0.02, direct=0.1, snr_db=10, cfo=0.0, seed=0):
    """Synthesises what one antenna receives. `snr_db` is per slot, for a swing of 0.02."""
    carrier = np.repeat(
        np.r_[np.zeros(40), np.ones(63), 1 - 2 * CODE, np.ones(95), np.zeros(30)], sps
    )
    surface = np.repeat(np.r_[np.zeros(182), CODE[::-1], np.zeros(46)], sps)
    channel = direct + 1j * swing * (2 * np.roll(surface, round(lag * sps)) - 1)
    turning = np.exp(2j * np.pi * cfo * np.arange(len(carrier)) / sps)
    noise = complex_normal(np.random.default_rng(seed), 1, len(carrier))
    return carrier * channel * turning + noise * 0.02 * np.sqrt(sps / 10 ** (snr_db / 10))


@pytest.mark.parametrize(
    ("sps", "lag", "cfo"), [(8, 0.5, 0.1), (125, -7.2, -11.37), (833, 3.3, 120.21), (512, 0, 0)]
)
def test_the_lag_is_found_at_any_rate_and_cfo(sps, lag, cfo):
    reception = analysed(heard(sps, lag, cfo=cfo, snr_db=20), sps, CODE)
    assert reception.lag == pytest.approx(lag, abs=0.02)
    assert (reception.has_carrier, reception.clips) == (True, False)


@pytest.mark.parametrize("seed", range(5))
def test_noise_is_neither_a_carrier_nor_a_surface(seed):
    silence = analysed(heard(50, 0, swing=0, direct=0, seed=seed), 50, CODE)
    assert (silence.has_carrier, silence.lag) == (False, None)
    assert silence.level_dbfs == pytest.approx(10 * np.log10(0.02**2 * 50 / 10), abs=0.2)
    still = analysed(heard(50, 0, swing=0, seed=seed), 50, CODE)
    assert (still.has_carrier, still.lag) == (True, None)
    assert analysed(heard(50, 0, snr_db=3, seed=seed), 50, CODE).lag == pytest.approx(0, abs=0.2)


RADIO = "--controller gpio://FP0 --frequency 3.5e9 --usrp type=virtual,model=n310"


@pytest.mark.parametrize(
    ("flags", "status", "message"),
    [
        (",loss=60 --tx-gain 30 --rx-gain 30", 0, ""),
        (",loss=60 --tx-gain 50 --rx-gain 35", 0, "clips: lower --rx-gain, which is 35 dB"),
        (",loss=0 --tx-gain 25", 0, "clips: lower --tx-gain, which is 25 dB"),
        (",loss=-25", 0, "clips even at the lowest gains: add an attenuator"),
        (",loss=150 --tx-gain 65", 1, "dBFS: raise --rx-gain (now 0 of 75 dB), and check"),
        (" --rx-antenna CAL", 1, "--tx-gain (now 0 of 65 dB) or --rx-gain"),
    ],
)
@pytest.mark.real_time
@pytest.mark.one_stack
def test_calibration_says_which_gain_to_change(flags, status, message):
    done = gr_ris("calibrate", "stcm", *(RADIO + flags).split())
    said = "".join(line for line in done.stderr.splitlines() if line.startswith("gr-ris:"))
    assert done.returncode == status, said
    assert message in said
    assert bool(said) == bool(message)


def desk_with(cascade, direct):
    """Returns a scheme with a 1-bit surface, and a desk with this channel."""
    surface = ris.surface(1, len(cascade), phase_levels=2)
    state = ris.channel_state(np.reshape(cascade, (1, -1, 1)), np.full((1, 1), direct))
    desk = Desk(surface, ris.custom_channel(surface, lambda *_: state), "gpio", 30, 500)
    return ris.qrm(surface, ris_bits=1), desk


@pytest.mark.real_time
def test_a_link_says_when_the_surface_changes_nothing():
    scheme, desk = desk_with(np.zeros(8), 1)
    radio = Radio(desk.usrp + ",model=x310", desk.url, 3.5e9)
    with desk, pytest.warns(match="signal arrives, but switching the surface does not change it"):
        sent = ris.link.send(b"Hi", radio.packet_format(scheme), radio, timeout=1)
    assert "The signal arrives, but" in sent.fault


@pytest.mark.real_time
def test_a_surface_whose_uniform_patterns_cancel_is_still_heard():
    scheme, desk = desk_with([1, 1, 1, -1, -1, -1, 1j, -1j], 0.5)
    radio = Radio(desk.usrp + ",model=x310", desk.url, 3.5e9)
    with desk:
        assert calibrate(radio.packet_format(scheme), radio).lag == pytest.approx(0, abs=1e-4)


@pytest.mark.slow
@pytest.mark.real_time
def test_a_failed_link_says_that_only_the_focused_surface_clipped(tmp_path):
    (tmp_path / "in").write_text("Hi")
    flags = f"{RADIO},loss=0 --rx-gain 19 --snr 20 --timeout 6"
    flags += " --phase-levels 4 --bits 8 --symbols-from carrier --fec none"
    done = gr_ris("link", "qam", *flags.split(), "--input", "in", "--output", "out", cwd=tmp_path)
    *earlier, last = done.stderr.splitlines()
    assert last.endswith("The receiver clips: lower --rx-gain, which is 19 dB")
    assert "clips" not in "".join(earlier)
