"""Tests `gr-ris reproduce`, the report on the published claims."""

import base64
import html
import json
import math
import re
import shlex

import pytest
from gnuradio import ris
from gnuradio.ris.report._claims import Claim, Value
from gnuradio.ris.report._decoding import NoisyFrame
from gnuradio.ris.study import read_results

from support import gr_ris_json

# The expected values for the first claims in the report, from independent NumPy models.
QRM = [81.5, 81.2, 80.5, 78.2, 76.9, 65.1, 56.2, 46.3, 36.3, 32.0, 36.0, 46.3, 47.6, 48.4]
QRM += [38.0, 42.6, 48.7, 81.2, 57.0, 66.2, 70.5]
# The benchmark's BER falls only as the square root of the SNR, so this is 26% of its BER. The few
# frames that hold its errors leave about that much uncertainty in the quick report.
QRM_TOLERANCE_DB = 2
# Claims whose verdict is known in advance.
VERDICTS = {
    "qrm": {"Gain at BER 1e-4, q = 3, m = 5": "agrees"},
    "dpolsk": {"DPolSK follows its integral (15), at 1 m²": "agrees"},
    "stcm": {
        "Rate of variant 1, by paragraph 17": "agrees",
        "Rate of variant 1, by paragraph 19": "differs",
        "Transmit diversity of variant 3": "agrees",
        "Decoding cost of variant 1": "agrees",
        "Decoding cost of variant 3": "agrees",
    },
    "kmeans": {
        "Gap to the union bound, N = 7, L = 8": "agrees",
        "Gain of B on C, N = 4, L = 4": "agrees",
        "Gain on B, M = 5": "unclear",
    },
    "ssk": {"Gain of 3 bits, 144 elements": "unclear"},
    "rate": {"Joint design at 5 dBm": "agrees", "LMMSE from 30 pilots": "agrees"},
}


@pytest.mark.timeout(600)
@pytest.mark.parametrize(
    "scheme",
    [pytest.param(name, marks=[] if name == "dpolsk" else pytest.mark.slow) for name in VERDICTS],
)
def test_the_quick_report_stands_alone_and_its_commands_redraw_it(scheme, tmp_path):
    folder = tmp_path / "report"
    result = gr_ris_json("reproduce", scheme, "--quick", "--out", folder, timeout=500)
    assert json.loads((folder / "claims.json").read_text()) == result
    claims = result["claims"]
    assert {claim["claim"]: claim["verdict"] for claim in claims}.items() >= VERDICTS[
        scheme
    ].items()
    if scheme == "qrm":
        assert [claim["measured"] for claim in claims] == pytest.approx(QRM, abs=QRM_TOLERANCE_DB)
        assert all(0 < claim["margin"] < 2 * QRM_TOLERANCE_DB for claim in claims)
    if scheme == "kmeans":  # The manual says that the random benchmark beats B here.
        [lead] = [claim for claim in claims if claim["claim"] == "Gain of B on C, N = 7, L = 8"]
        assert lead["measured"] + lead["margin"] < 0

    page = (folder / "index.html").read_text()
    for claim in claims:
        assert bool(claim["reason"]) == (claim["verdict"] == "unclear")
        assert html.escape(claim["reason"] or "") in page
    for claim in claims + result["gains"]:
        assert claim["measured"] is not None
        texts = [claim["claim"], claim["assumptions"][0], claim["commands"][0]]
        assert all(html.escape(text) in page for text in texts)
    assert not re.search(r"""(src|href)="(?!data:|#)""", page)
    pictures = {base64.b64decode(text) for text in re.findall(r'base64,([^"]+)', page)}
    assert pictures == {path.read_bytes() for path in (folder / "figures").iterdir()} != set()

    again = gr_ris_json(*shlex.split(claims[0]["commands"][0])[1:], cwd=tmp_path)
    assert again["command"] in [read_results(x).command for x in (folder / "data").glob("*.json")]


@pytest.mark.parametrize(
    ("published", "measured", "others", "verdict"),
    [
        (80, (81.4, 0.3), {}, "agrees"),
        (80, (81.6, 0.3), {}, "unclear"),
        (80, (78, 0.3), {}, "differs"),
        (1, (1, 2), {}, "unclear"),
        (1, (0.2, 0.1), {}, "differs"),
        (1, (math.nan, 0), {}, "unclear"),
        (12, (12.2, 0.3), {"over": True}, "unclear"),
        (12, (11.6, 0.3), {"over": True}, "differs"),
        (12, (30, 0.3), {"over": True}, "agrees"),
        (256, (257, 0), {"unit": "metrics"}, "differs"),
        (13, (17, 0.3), {"undefined": "benchmark B"}, "unclear"),
        (13, (13.2, 0.3), {"undefined": "benchmark B"}, "agrees"),
        (12, (9, 0.3), {"over": True, "undefined": "benchmark B"}, "unclear"),
        (1e-4, (1.09e-4, 1e-5), {"unit": "BER"}, "agrees"),
    ],
)
def test_verdicts_follow_the_stated_rule(published, measured, others, verdict):
    assert Claim("", published, Value(*measured), **others).verdict == verdict


def test_an_unclear_verdict_gives_its_reason():
    missed, vague = (Claim("", 13, Value(17, margin), undefined="its B") for margin in (0.3, 9))
    assert "the source does not fully specify its B" in missed.reason
    assert "too wide" in vague.reason


def test_a_detector_that_is_not_exact_gets_no_speed_up():
    surface = ris.surface(1, 36)
    channel = ris.fading_channel(surface, transmitters=4, frame_length=1 << 14)
    frame = NoisyFrame(ris.ssk(surface, feedback=3), channel, -5)
    assert frame.speed_up().value > 0
    frame._csi = ris.csi(1.2 * frame._csi.probes, 1)
    assert math.isnan(frame.speed_up().value)
