"""qam's formulas, against textbook cases and against simulation."""

import numpy as np
import pytest
from gnuradio import ris
from gnuradio.ris.study import exact_ber, measure_ber, qam_ber

SURFACE = ris.surface(4, 8)


@pytest.mark.parametrize("focus", [True, False])
@pytest.mark.parametrize("bits", [1, 2])
def test_one_element_gives_the_textbook_rate_of_rayleigh_fading(focus, bits):
    snrs_db = np.array([-5, 10, 40])
    per_bit = 10 ** (snrs_db / 10) / bits
    rates = qam_ber(ris.qam(ris.surface(1, 1), bits=bits, focus=focus), snrs_db)
    assert rates == pytest.approx((1 - np.sqrt(per_bit / (1 + per_bit))) / 2, rel=1e-3)


@pytest.mark.parametrize("model", ["ap", "iot"])
@pytest.mark.parametrize(
    ("options", "snr_db"),
    [
        ({"bits": 3}, -30),
        ({"bits": 3}, -16),
        ({"bits": 4}, -12),
        ({"bits": 3, "shape": "pam"}, -12),
        ({"bits": 5, "symbols_from": "carrier"}, -22),
        ({"bits": 3, "focus": False}, 0),
        ({"bits": 4, "focus": False, "symbols_from": "carrier"}, 0),
    ],
)
def test_it_is_what_counting_finds(options, snr_db, model):
    scheme, channel = ris.qam(SURFACE, **options), ris.qrm_channel(SURFACE, model, frame_length=16)
    counted = measure_ber(scheme, channel, snr_db, frames=30_000).ber
    assert qam_ber(scheme, snr_db, model=model) == pytest.approx(counted, rel=0.03)


@pytest.mark.parametrize(("model", "snr_db"), [("ap", -15), ("iot", -12)])
def test_the_gamma_distribution_is_as_close_at_a_low_rate_as_the_manual_says(model, snr_db):
    scheme = ris.qam(SURFACE)
    exact = exact_ber(scheme, ris.qrm_channel(SURFACE, model), snr_db, frames=30_000)
    assert exact < 2e-5
    assert 1 / 1.5 < qam_ber(scheme, snr_db, model=model) / exact < 1.5


@pytest.mark.parametrize(
    ("scheme", "message"),
    [
        (ris.qam(ris.board("openris")), "continuous phase"),
        (ris.qam(SURFACE, bits=4, shape="qam", focus=False), "only the shape of PSK"),
        (ris.qrm(SURFACE), "must be a ris.qam"),
    ],
)
def test_a_link_without_a_formula_is_refused(scheme, message):
    with pytest.raises(ValueError, match=message):
        qam_ber(scheme, 0)
