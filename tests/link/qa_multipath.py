"""Packets over channels with a delay spread, where every element has echoes of its own."""

import json

import numpy as np
import pytest
from gnuradio import ris

from multipath import shares_delivered
from radio import USUAL_SNR_DB
from support import gr_ris, gr_ris_json


@pytest.mark.parametrize("name", USUAL_SNR_DB)
def test_a_file_crosses_tdl_a_with_a_delay_spread_of_half_a_slot(name, tmp_path):
    (tmp_path / "in").write_bytes(data := np.random.default_rng(0).bytes(5000))
    flags = ["--delay-spread", 5e-7, "--symbol-rate", 1e6, "--delay-profile", "TDL-A"]
    gr_ris_json("link", name, *flags, "--input", "in", "--output", "out", cwd=tmp_path)
    assert (tmp_path / "out").read_bytes() == data


@pytest.mark.parametrize("name", USUAL_SNR_DB)
@pytest.mark.one_stack
def test_packets_cross_most_such_channels(name):
    assert shares_delivered(name, 0.5, range(101, 117), packets=1).mean() > 0.8


@pytest.mark.parametrize("flags", [{"variant": 2}, {"variant": 3}, {"mirrors": 1, "receivers": 4}])
def test_the_echoes_of_other_stcm_links_are_cancelled_too(flags):
    assert shares_delivered("stcm", 0.5, range(1, 11), packets=1, **flags).mean() > 0.75


def test_the_receiver_sees_a_late_surface_behind_an_early_direct_path(tmp_path):
    def delay_spread(symbol_rate):
        packets = ris.packet_format(ris.qrm(surface, ris_bits=1), symbol_rate=symbol_rate)
        assert ris.link.send(b"Hi" * 99, packets, room, record=tmp_path / "air").complete
        [first, *_] = json.loads((tmp_path / "air.sigmf-meta").read_text())["annotations"]
        return first["ris:delay_spread"]

    surface = ris.surface(16, 16, frequency=3.5e9)
    room = ris.geometric_channel(
        surface, (15, -3, 0), (15, 3, 0), direct_gain_db=-24, frame_length=2**24
    )
    assert delay_spread(1e3) < 0.01
    assert delay_spread(1e7) > 0.15


def test_a_delay_spread_in_slots_instead_of_seconds_is_refused_at_once(tmp_path):
    (tmp_path / "in").write_bytes(b"Hi")
    done = gr_ris(
        "link", "qrm", "--delay-spread", 0.5, "--input", "in", "--output", "out", cwd=tmp_path
    )
    assert done.returncode == 2
    assert "seconds, which takes" in done.stderr
