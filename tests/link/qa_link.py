"""`gr-ris link` and `gr-ris receive`."""

import io
import json
import os
import re
import resource
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from gnuradio.ris.link import receive
from gnuradio.ris.link._pieces import Assembly, Pieces
from gnuradio.ris.schemes._registry import BUILT_IN

from support import GR_RIS, gr_ris, gr_ris_json, started

NAMES = list(BUILT_IN)
IMPAIRED = [
    "--frequency-offset",
    -0.02,
    "--clock-offset",
    50,
    "--delay",
    777.3,
    "--settling",
    0.15,
    "--lag",
    0.1,
]
DATA = np.random.default_rng(0).bytes(1_000_000)


def files(folder, content):
    (folder / "in").write_bytes(content)
    return ["--input", folder / "in", "--output", folder / "out"]


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("content", [DATA, b"", bytes(30_000)], ids=["random", "empty", "zeros"])
@pytest.mark.one_stack
def test_a_file_crosses_unchanged_with_every_impairment(name, content, tmp_path):
    done = gr_ris("link", name, *files(tmp_path, content), *IMPAIRED, "--json")
    assert (done.returncode, done.stderr) == (0, "")
    assert (tmp_path / "out").read_bytes() == content
    result = json.loads(done.stdout)
    assert (result["complete"], result["bytes"]) == (True, len(content))
    assert (
        result["packets_sent"] - result["resent"]
        == max(1, -(-len(content) // 1006))
        <= result["packets_received"]
    )


@pytest.mark.parametrize(
    "flags",
    [
        "qrm --samples-per-symbol 2 --clock-offset -50 --fec none --psk-bits 3 --snr 6",
        "qrm --samples-per-symbol 1000 --frequency-offset 99.5 --delay 1e5 --psk-bits 4 --snr 10",
        "qrm --board opensourceris --distance 3 --ris-bits 2 --power-dbm 10 --noise-dbm -90",
        "dpolsk --board openris --distance 5 --rotation 40",
        "dpolsk --rotation-rate 0.05 --detector differential",
        "kmeans --elements 1024 --groups 8 --sounding-groups 8 --snr -5",
        "ssk --feedback 3 --snr 20 --packet-size 19",
    ],
)
def test_other_links_carry_a_file(flags, tmp_path):
    gr_ris_json("link", *flags.split(), *files(tmp_path, DATA[:1500]))
    assert (tmp_path / "out").read_bytes() == DATA[:1500]


@pytest.mark.parametrize("flags", ["--snr -11.5 --fec none", "--frame-length 100000"])
def test_lost_packets_are_sent_again(flags, tmp_path):
    result = gr_ris_json("link", "qrm", *flags.split(), *files(tmp_path, DATA[:60_000]))
    assert result["resent"] > 0
    assert (tmp_path / "out").read_bytes() == DATA[:60_000]


@pytest.mark.real_time
def test_a_dead_link_fails_soon_and_keeps_the_old_output(tmp_path):
    (tmp_path / "out").write_text("precious")
    start = time.monotonic()
    done = gr_ris("link", "qrm", "--snr", -70, *files(tmp_path, DATA), "--json")
    assert time.monotonic() - start < 30
    assert (done.returncode, json.loads(done.stdout)["complete"]) == (1, False)
    assert "out was not written: no piece of the file arrived" in done.stderr
    assert sorted(path.name for path in tmp_path.iterdir()) == ["in", "out"]
    assert (tmp_path / "out").read_text() == "precious"


@pytest.mark.slow
def test_memory_stays_flat_for_ten_times_the_file(tmp_path):
    def peak_kilobytes(content):
        peaks = []
        flags = [
            "link",
            "qrm",
            "--psk-bits",
            3,
            "--snr",
            10,
            "--fec",
            "none",
            *files(tmp_path, content),
        ]
        with started([*GR_RIS, *flags], stdout=subprocess.DEVNULL) as job:
            while job.poll() is None:
                status = Path(f"/proc/{job.pid}/status").read_text()
                peaks += map(int, re.findall(r"VmHWM:\s*(\d+)", status))
                time.sleep(0.01)
        assert job.returncode == 0
        return max(peaks)

    assert peak_kilobytes(DATA * 10) - peak_kilobytes(DATA) < 3000


@pytest.mark.real_time
@pytest.mark.one_stack
def test_a_dead_link_with_long_slots_says_what_it_waits_for_and_can_be_bounded(tmp_path):
    """Without the timeout, losing the 8 packets that end a transfer would take minutes."""
    flags = ["dpolsk", "--snr", -90, "--samples-per-symbol", 16384, "--packet-size", 100]
    flags += ["--sounding-groups", 64, "--timeout", 6]
    done = gr_ris("link", *flags, *files(tmp_path, DATA[:500]), "--json")
    notice, verdict = done.stderr.splitlines()
    assert "in 5 s the receiver has heard nothing" in notice
    assert re.search(r"lasts \d+ slots, .* 8 in a row are lost \(\d so far\), or after 6 s", notice)
    assert (done.returncode, "was not written" in verdict) == (1, True)
    assert json.loads(done.stdout)["resent"] < 8


def test_pieces_go_together_in_any_order_and_what_is_missing_is_named(tmp_path):
    (tmp_path / "a").write_bytes(DATA[:950])
    (tmp_path / "b").write_bytes(DATA[1:951])
    with (tmp_path / "a").open("rb") as one, (tmp_path / "b").open("rb") as other:
        pieces, sink = Pieces(one, 118), io.BytesIO()
        assembly = Assembly(sink)
        for piece in [
            b"",
            DATA[:118],
            *map(pieces.piece, [8, 0, 4, 4, 3, 5, 6, 7]),
            Pieces(other, 118).piece(1),
        ]:
            assembly.add(piece)
        assert assembly.fault() == "3 of 10 packets are missing: bytes 100 to 299, 900 to 949"
        for number in (9, 1, 2):
            assembly.add(pieces.piece(number))
    assert (assembly.fault(), sink.getvalue()) == (None, DATA[:950])
    sink.getbuffer()[3] ^= 1
    assert assembly.fault() == "the file changed while it was sent"


@pytest.fixture(
    scope="module",
    params=[
        "qrm --indexing max-min",
        "stcm --receivers 3",
        "ssk --board openris --constellation bpsk",
    ],
)
def capture(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("capture")
    gr_ris_json(
        "link",
        *request.param.split(),
        *files(folder, DATA[:4000]),
        *IMPAIRED,
        "--record",
        folder / "take.1",
    )
    return folder


@pytest.fixture
def recording(capture, tmp_path):
    for suffix in ("meta", "data"):
        shutil.copy(capture / f"take.1.sigmf-{suffix}", tmp_path / f"a.sigmf-{suffix}")
    return tmp_path / "a.sigmf-meta"


def change_keys(path, **changes):
    metadata = json.loads(path.read_text())
    metadata["global"] |= changes
    metadata["global"] = {
        key: value for key, value in metadata["global"].items() if value != "gone"
    }
    path.write_text(json.dumps(metadata))


def test_a_recording_is_valid_and_annotates_its_packets(recording):
    validator = [
        sys.executable,
        "-W",
        "error::DeprecationWarning:sigmf",
        "-m",
        "sigmf.validate",
        recording,
    ]
    subprocess.run(validator, check=True)
    metadata = json.loads(recording.read_text())
    samples = np.fromfile(recording.with_suffix(".sigmf-data"), np.complex64).reshape(
        -1, metadata["global"]["core:num_channels"]
    )
    assert sum(annotation["ris:crc_ok"] for annotation in metadata["annotations"]) >= 4
    for annotation in metadata["annotations"]:
        start = annotation["core:sample_start"]
        assert np.mean(abs(samples[start + 4 : start + 44]) ** 2) > 5 * np.mean(
            abs(samples[start - 44 : start - 4]) ** 2
        )


@pytest.mark.parametrize("form", ["as it is", "ci16_le", "bare"])
def test_a_recording_gives_the_file_back(recording, form):
    samples = recording.with_suffix(".sigmf-data")
    if form == "ci16_le":
        parts = np.fromfile(samples, "<f4")
        np.round(parts / abs(parts).max() * 32767).astype("<i2").tofile(samples)
        change_keys(recording, **{"core:datatype": "ci16_le"})
    elif form == "bare":
        recording.write_text(
            json.dumps({"global": json.loads(recording.read_text())["global"]}), "utf-16"
        )
    result = gr_ris_json(
        "receive",
        recording.with_suffix("") if form == "bare" else recording,
        "--output",
        recording.parent / "out",
    )
    assert result.items() >= {"complete": True, "bytes": 4000}.items()
    assert (recording.parent / "out").read_bytes() == DATA[:4000]


def test_a_cut_recording_says_what_is_missing(recording):
    last = json.loads(recording.read_text())["annotations"][3]
    channels = json.loads(recording.read_text())["global"]["core:num_channels"]
    os.truncate(
        recording.with_suffix(".sigmf-data"), 8 * channels * (last["core:sample_start"] + 3000) + 3
    )
    done = gr_ris("receive", recording, "--output", recording.parent / "out")
    assert done.returncode == 1
    assert "1 of 4 packets are missing: bytes 3018 to 3999" in done.stderr
    assert not (recording.parent / "out").exists()


def test_a_missing_or_wrong_key_is_named(recording):

    whole = recording.read_text()
    keys = json.loads(whole)["global"]
    ours = [key for key in keys if key.startswith("ris:")]
    needed = [key for key in ours if key not in ("ris:carrier", "ris:envelope")]  # In format 1.
    faults = [({key: "gone"}, f"{key} is missing") for key in [*needed, "core:datatype"]]
    faults += [({"ris:format": 2, "ris:carrier": "gone"}, "ris:carrier is missing")]
    faults += [({key: "text"}, key) for key in ours]
    faults += [
        (dict.fromkeys(ours, "gone"), "not a recording of gr-ris link"),
        ({"core:datatype": "ri8"}, "'ri8', but must be a complex type"),
        ({"core:num_channels": 9}, "core:num_channels is 9"),
        ({"core:num_channels": "1"}, "core:num_channels is '1', .* without quotes"),
        ({"ris:scheme": "QRM"}, "'QRM', but must be one of .* correct its spelling"),
        ({"ris:format": 3}, "ris:format is 3"),
        ({"ris:format": 2}, "ris:format is 2, but its ris:carrier is own"),
        ({"ris:samples_per_symbol": 10**9}, "samples_per_symbol must be from 2"),
        ({"ris:samples_per_symbol": None}, "the key ris:samples_per_symbol has the wrong type"),
        ({"core:trailing_bytes": -4}, "core:trailing_bytes is -4"),
        ({"core:dataset": "../a.sigmf-data"}, "a file in the same folder"),
        ({"ris:parameters": keys["ris:parameters"] | {"what": 1}}, "has 'what', .* later release"),
        ({"ris:parameters": dict.fromkeys(keys["ris:parameters"], ())}, "in ris:parameters, "),
    ]
    for changes, message in faults:
        recording.write_text(whole)
        change_keys(recording, **changes)
        with pytest.raises(ValueError, match=f"a.sigmf-meta: .*{message}"):
            receive(recording)
    recording.write_text(whole[:-30])
    with pytest.raises(ValueError, match="is not JSON, or is damaged or cut short"):
        receive(recording)


def test_the_scheduler_never_discards_a_message_of_the_link(tmp_path):
    """It discards messages on a port without a handler if it reads the queue as too long."""
    no_room = os.environ | {"GR_CONF_DEFAULT_MAX_MESSAGES": "0"}
    done = gr_ris("link", "qrm", *files(tmp_path, DATA), "--timeout", 5, env=no_room)
    assert (done.returncode, done.stderr) == (0, "")


def test_a_full_disk_leaves_no_recording_and_no_output(tmp_path):
    flags = ["link", "qrm", *files(tmp_path, DATA[:100_000]), "--record", tmp_path / "take"]
    done = subprocess.run(
        [*GR_RIS, *map(str, flags)],
        capture_output=True,
        text=True,
        timeout=100,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (2 << 20, 2 << 20)),
    )
    assert done.returncode == 1
    assert "take.sigmf-data" in done.stderr.splitlines()[-1]
    assert [path.name for path in tmp_path.iterdir()] == ["in"]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--output in", "the same file"),
        ("--input absent", "there is no such file"),
        ("--input /dev/zero", "not a regular file"),
        ("--output nowhere/out", "no folder nowhere"),
        ("--record nowhere/take", "no folder nowhere"),
        ("--record .", "a recording needs a name"),
        ("--samples-per-symbol 1", "--samples-per-symbol must be from 2"),
        ("--frequency-offset 3", "--frequency-offset must be from -2 to 2"),
        ("--delay -1", "--delay must be"),
        ("--settling 0.7 --lag 0.7", "may add up to one slot"),
        ("--packet-size 18", "--packet-size must be from 19"),
        ("--timeout 0", "--timeout must be above 0"),
        ("--snr 0,1", "takes one --snr"),
    ],
)
def test_bad_usage_gets_one_line_and_status_2(flags, message, tmp_path):
    (tmp_path / "in").write_text("precious")
    done = gr_ris("link", "qrm", "--input", "in", "--output", "out", *flags.split(), cwd=tmp_path)
    [line] = done.stderr.splitlines()
    assert (done.returncode, done.stdout) == (2, "")
    assert message in line
    assert [path.read_text() for path in tmp_path.iterdir()] == ["precious"]


def test_a_packet_that_is_too_long_for_the_link_is_refused_with_the_limit(tmp_path):
    link = "link stcm --samples-per-symbol 64 --receivers 16 --mirrors 0 --constellation bpsk"
    done = gr_ris(*link.split(), "--packet-size", 8192, *files(tmp_path, DATA[:9000]))
    [line] = done.stderr.splitlines()
    # 2^26 samples are 65,536 slots, of which each coded byte takes 16.
    assert 4000 < int(re.search(r"the limit is (\d+)", line)[1]) < 4096


@pytest.mark.parametrize("size", [3000, 5000])
def test_a_file_that_changes_its_size_is_noticed(size, tmp_path):
    path = tmp_path / "in"
    path.write_bytes(DATA[:4000])
    with path.open("rb") as file:
        pieces, assembly = Pieces(file, 1024), Assembly(io.BytesIO())
        path.write_bytes(DATA[1 : size + 1])
        try:
            for number in range(pieces.count):
                assembly.add(pieces.piece(number))
            fault = assembly.fault()
        except RuntimeError as error:
            fault = str(error)
    assert fault == "the file changed while it was sent"


@pytest.mark.parametrize("ending", [signal.SIGTERM, signal.SIGINT])
def test_a_signal_leaves_no_drafts(ending, tmp_path):
    flags = ["link", "dpolsk", *files(tmp_path, DATA * 5), "--record", tmp_path / "take"]
    with started([*GR_RIS, *flags], stderr=subprocess.PIPE) as process:
        while process.poll() is None and not any(p.stat().st_size for p in tmp_path.glob(".*")):
            time.sleep(0.01)
        process.send_signal(ending)
        assert b"interrupted" in process.communicate(timeout=20)[1]
    assert [path.name for path in tmp_path.iterdir()] == ["in"]
