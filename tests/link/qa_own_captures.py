"""Whatever the manual says that gr-ris records, `gr-ris receive` reads."""

import shutil

import pytest
from captures import DATA, transmitted
from gnuradio import blocks, gr, ris

from channel_files import draws, save_npz
from loop import Loop
from support import gr_ris_json


@pytest.mark.parametrize("name", ["take", "take.sigmf-meta", "take.sigmf-data"])
def test_a_recording_is_read_by_any_of_its_names(name, tmp_path):
    transmitted(tmp_path, "stcm")
    assert ris.link.receive(tmp_path / name).data == DATA


def test_the_recording_of_a_failed_transfer_is_read_and_blames_no_setting(tmp_path):
    surface = ris.surface(4, 4)
    link = ris.packet_format(ris.qrm(surface)), ris.qrm_channel(surface, frame_length=2**24)
    assert not ris.link.send(DATA, *link, -70, timeout=0.3, record=tmp_path / "a").complete
    assert ris.link.receive(tmp_path / "a").fault == "no piece of the file arrived"


@pytest.mark.parametrize(
    ("scheme", "shared", "sender", "receiver"),
    [
        ("qrm", "--board opensourceris --ris-bits 2 --guard 0.25", "--lag 0.2 --snr 20", ""),
        ("dpolsk", "--detector differential --sounding-groups 4", "", ""),
        ("kmeans", "--patterns 4", "--channel-file c.npz --snr 30", "--elements 16 --antennas 2"),
    ],
)
def test_a_recording_is_read_with_its_keys_or_as_raw_samples_with_the_sender_s_flags(
    scheme, shared, sender, receiver, tmp_path
):
    (tmp_path / "in").write_bytes(DATA)
    save_npz(tmp_path / "c.npz", draws(16, transmitters=2, receivers=1, count=1, gain=1))
    sending = f"link {scheme} {shared} {sender} --input in --output out --record air"
    gr_ris_json(*sending.split(), cwd=tmp_path)
    shutil.copy(tmp_path / "air.sigmf-data", tmp_path / "air.cfile")
    raw = f"air.cfile --scheme {scheme} {shared} {receiver} --sample-rate 4e5 --symbol-rate 1e5"
    for number, capture in enumerate(["air", raw]):
        gr_ris_json("receive", *capture.split(), "--output", number, cwd=tmp_path)
        assert (tmp_path / str(number)).read_bytes() == DATA


def test_a_file_sink_s_capture_of_a_flowgraph_s_own_pdus_is_named_as_such(tmp_path):
    loop, sink = Loop(), blocks.file_sink(gr.sizeof_gr_complex, str(tmp_path / "air.cfile"))
    loop.flowgraph.connect(loop.emulator, sink)
    with loop.running():
        assert all(loop.send(3))
    sink.close()
    result = ris.link.receive(
        tmp_path / "air.cfile", scheme=loop.format.scheme, samples_per_symbol=4, guard=0.25
    )
    assert result.packets_received >= 2
    assert "are not the pieces of a file that gr-ris link sends" in result.fault
