"""Links whose carrier is a steady tone: simulated, and with the virtual receiver and USRP."""

import json

import numpy as np
import pytest
from gnuradio import blocks, gr, ris
from gnuradio.ris.hardware import Desk, ExternalCarrier, open_driver
from gnuradio.ris.hardware.sdr._radios import open_sdr

from support import gr_ris, gr_ris_json

BOARD = ris.board("opensourceris", frequency=5.5e9)
FAST = ["--board", "opensourceris", "--controller", "sequencer://virtual", "--frequency", 5.5e9]
SIGHT = ["--distance", 1.5, "--source-angle", 10, "--target-angle", -30]


@pytest.fixture
def link(tmp_path):
    """Runs `gr-ris link` on random bytes, and checks that they arrive."""

    def run(size, *flags):
        (tmp_path / "file").write_bytes(data := np.random.default_rng(0).bytes(size))
        done = gr_ris("link", *flags, "--input", "file", "--output", "copy", "--json", cwd=tmp_path)
        assert done.returncode == 0, done.stderr
        assert (tmp_path / "copy").read_bytes() == data
        return json.loads(done.stdout), done.stderr

    return run


@pytest.mark.real_time
def test_a_file_crosses_the_virtual_receiver_and_is_in_its_recording(link, tmp_path):
    flags = ["--bits", 4, "--carrier", "external", "--radio", "virtual", "--record", "air"]
    result, said = link(10_000, "qam", *FAST, *flags)
    assert not said
    assert result["sample_rate"] == 2e6
    assert result.keys() >= {"overflows", "late_commands", "damaged_frames"}

    assert gr_ris_json("receive", "air", "--output", "again", cwd=tmp_path)["complete"]
    assert (tmp_path / "again").read_bytes() == (tmp_path / "file").read_bytes()
    recorded = json.loads((tmp_path / "air.sigmf-meta").read_text())
    assert recorded["global"]["core:hw"] == "virtual, gain 20 dB"
    assert recorded["captures"][0]["core:frequency"] == 5.5e9


@pytest.mark.real_time
@pytest.mark.parametrize(
    "flags",
    [
        ["qrm", "--ris-bits", 2, "--radio", "usrp://type=virtual,model=x310", *SIGHT],
        ["qam", "--envelope", "--radio", "virtual?wander=20&direct=-6", *SIGHT],
        ["qam", "--envelope", "--usrp", "type=virtual", *SIGHT],
    ],
    ids=["a USRP supplies the tone", "an envelope from the geometry", "a USRP times an envelope"],
)
def test_a_line_of_sight_carries_a_file(link, flags):
    link(500, *flags, *FAST)


@pytest.mark.slow
@pytest.mark.real_time
@pytest.mark.parametrize("board", ["opensourceris", "openris"])
@pytest.mark.one_stack
def test_a_slow_board_carries_an_envelope_through_its_own_driver(link, board):
    hardware = [
        "--controller",
        f"{board}://virtual",
        "--radio",
        "virtual?rate=250e3&ppm=3&wander=5",
    ]
    link(2, "qam", "--envelope", *hardware, "--frequency", 5.5e9)


@pytest.mark.parametrize("flags", [["--carrier", "external"], ["--envelope"]])
def test_a_simulated_link_needs_no_hardware(link, flags):
    link(2000, "qam", "--board", "opensourceris", "--frequency", 5.5e9, *SIGHT, *flags)


def test_an_envelope_uses_the_channel_that_a_search_has_fitted():
    found = ris.search.find_pattern("virtual://", "virtual", 5.5e9, surface=BOARD, readings=64)
    room = ris.custom_channel(BOARD, lambda *_: found.channel(), frame_length=2**24)
    packets = ris.packet_format(ris.qam(BOARD, bits=1), carrier="external", envelope=True)
    snr_db = 18 - found.after_db  # Only a focused pattern stands out of this noise.
    assert ris.link.send(b"Hi", packets, room, snr_db, csi=found.channel()).data == b"Hi"
    elsewhere = ris.fading_channel(BOARD)
    assert not ris.link.send(b"Hi", packets, room, snr_db, csi=elsewhere, timeout=0.3).complete


def raw_samples(settings, count=1 << 18):
    """Returns the virtual receiver's samples at 1 MS/s, from a surface that is focused."""
    board = ris.board("openris")
    channel = ris.custom_channel(board, lambda *_: ris.channel_state(np.ones(256)))
    packets = ris.packet_format(ris.qam(board), symbol_rate=1e4, carrier="external")
    desk = Desk(board, channel, "openris", 20, 1e4, carrier="external")
    with desk, open_driver(desk.url, board):
        sdr = open_sdr(f"{desk.radio}&rate=1e6&{settings}", 5e9, packets)
        flowgraph, sink = gr.top_block(), blocks.vector_sink_c()
        flowgraph.connect(sdr.source, blocks.head(gr.sizeof_gr_complex, count), sink)
        flowgraph.run()
    return np.array(sink.data())[count // 4 :]


@pytest.mark.real_time
def test_the_virtual_receiver_has_the_faults_that_its_url_names():
    samples = raw_samples("ppm=10&dc=-12&wander=2&direct=-inf")
    assert np.array_equal(samples * 128, np.round(samples * 128))
    assert abs(samples.mean()) == pytest.approx(10 ** (-12 / 20), rel=0.01)
    assert abs(samples - samples.mean()).mean() == pytest.approx(0.7, rel=0.05)
    # The crystal raises the oscillator by 50 kHz. A step of 100 samples is 10 of the wander's.
    tone = (samples - samples.mean()) * np.exp(-2j * np.pi * 0.2 * np.arange(len(samples)))
    steps = np.angle(tone[100:] / tone[:-100], deg=True)
    assert abs(steps.mean()) < 1
    assert steps.std() == pytest.approx(2 * np.sqrt(10), rel=0.1)


@pytest.mark.real_time
@pytest.mark.parametrize(
    ("radio", "options", "message"),
    [
        ("virtual?gain=40", {}, "clips: lower the URL's gain, which is 40 dB"),
        ("virtual", {"frequency_offset": 5e6}, "hears no tone within 400 kHz"),
        ("usrp://type=virtual?tone=0", {}, r"no tone.*raise the URL's rx_gain \(0 of 76 dB\)"),
    ],
)
def test_a_failed_transfer_repeats_what_the_level_check_found(radio, options, message):
    bench = ExternalCarrier(radio, "sequencer://virtual", 5.5e9, **options)
    with pytest.warns(UserWarning, match=message):
        sent = ris.link.send(b"Hi", bench.packet_format(ris.qam(BOARD)), bench, timeout=0.01)
    assert message.split(".")[0][:5] in sent.fault


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--radio virtual --carrier own", "--carrier must be external"),
        ("--radio virtual --rx-gain 3", "--rx-gain cannot be given with --radio"),
        ("--radio virtual --usrp type=virtual", "--usrp cannot be given with --radio"),
        ("--radio virtual --controller opensourceris:///no/port", "only a virtual --controller"),
        ("--radio virtual --controller gpio://FP0", "give --usrp instead"),
        ("--radio virtual --frequency 2e9", "--frequency 2 GHz is outside the measured range"),
        ("--radio virtual?rate=250e3 --symbol-rate 1.5e5", "a slot needs 2 samples"),
        ("--radio virtual?ppm=x", "ppm must be a number"),
        ("--radio scpi://127.0.0.1", "--radio must be soapy://ARGS, usrp://ARGS or virtual"),
        ("--radio soapy://", "--radio must name the driver"),
        ("--radio soapy://driver=none --snr 3", "are simulated"),
    ],
)
def test_wrong_flags_are_refused(flags, message, tmp_path):
    (tmp_path / "file").write_text("Hi")
    files = ["--input", "file", "--output", "copy"]
    done = gr_ris("link", "qam", *FAST, *flags.split(), *files, cwd=tmp_path)
    assert done.returncode == 2
    assert message in done.stderr


@pytest.mark.parametrize(
    ("csi", "message"),
    [
        (np.ones(256), "must be a channel state or model"),
        (ris.channel_state(np.ones(16)), r"shaped \(1, 256, 1\)"),
        (ris.channel_state(np.zeros(256)), "not all 0"),
    ],
)
def test_a_channel_that_cannot_serve_the_transmitter_is_refused(csi, message):
    with pytest.raises(ValueError, match=message):
        ris.link.send(b"", ris.packet_format(ris.qrm(BOARD)), ris.qrm_channel(BOARD), csi=csi)
