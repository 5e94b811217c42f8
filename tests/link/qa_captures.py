"""`gr-ris receive` on what other SDR tools save."""

import contextlib
import json
import os
import re
import subprocess
import tarfile

import numpy as np
import pytest
import sigmf
from captures import DATA, QRM, SCHEME, as_bytes, decoded, qrm_samples, transmitted
from gnuradio import blocks, filter, gr, ris
from gnuradio.ris.link._resampler import resampled
from gnuradio.ris.schemes import describe
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import resample_poly

from support import CASES, GR_RIS, complex_normal, gr_ris, gr_ris_json, started


@pytest.fixture
def samples():
    return qrm_samples()


def as_sigmf(folder, content, datatype, capture=None, **keys):
    keys = {f"core:{key}": value for key, value in keys.items()}
    keys |= {"core:datatype": datatype, "core:version": "1.0.0"}
    captures = [{"core:sample_start": 0} | (capture or {})]
    (folder / keys.get("core:dataset", "a.sigmf-data")).write_bytes(content)
    (folder / "a.sigmf-meta").write_text(
        json.dumps({"global": keys, "captures": captures, "annotations": []})
    )
    return folder / "a.sigmf-meta"


TYPES = {"ci8": "i1", "cu8": "u1"} | {
    f"c{kind}{8 * size}_{order}": f"{sign}{kind}{size}"
    for kind, size in [("f", 4), ("f", 8), ("i", 2), ("i", 4), ("u", 2), ("u", 4)]
    for order, sign in [("le", "<"), ("be", ">")]
}


@pytest.mark.parametrize("datatype", TYPES)
def test_every_complex_type_of_sigmf_is_read(samples, datatype, tmp_path):
    assert decoded(as_sigmf(tmp_path, as_bytes(samples, TYPES[datatype]), datatype)) == DATA


@pytest.mark.parametrize("suffix", [".sigmf", ".sigmf.gz", ".sigmf.zip"])
def test_an_archive_of_the_sigmf_package_is_read(samples, suffix, tmp_path):
    path = as_sigmf(tmp_path, as_bytes(samples, "<i2"), "ci16_le", sample_rate=4e5)
    sigmf.fromfile(path).tofile(tmp_path / f"b{suffix}")
    assert decoded(tmp_path / f"b{suffix}", symbol_rate=1e5) == DATA


def test_an_archive_of_our_own_recording_needs_no_flags_but_must_hold_just_one(tmp_path):
    transmitted(tmp_path, "stcm", receivers=2)
    for copies, status in [(1, 0), (2, 2)]:
        with tarfile.open(tmp_path / "a.sigmf", "w") as archive:
            for k, path in ((k, path) for k in range(copies) for path in tmp_path.glob("take.*")):
                archive.add(path, f"{k}/{path.name}")
        done = gr_ris("receive", tmp_path / "a.sigmf", "--output", tmp_path / "out")
        assert done.returncode == status
    assert "must hold one recording, but holds take and take" in done.stderr
    assert (tmp_path / "out").read_bytes() == DATA


@pytest.mark.parametrize(
    "resave",
    [
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.replace("\n", "\r").encode("utf-16"),
        lambda text: text.replace("Bench", "Büro, 40 °C").encode("cp1252"),
        lambda text: text.replace("400000", "4.0E+5").replace(": 1,", ": 1.0,").encode(),
    ],
    ids=["Notepad", "PowerShell", "code page", "numbers with a point"],
)
def test_metadata_is_read_as_editors_save_it(samples, resave, tmp_path):
    keys = {"num_channels": 1, "sample_rate": 400000, "author": "Bench"}
    path = as_sigmf(tmp_path, samples.tobytes(), "cf32_le", **keys)
    path.write_bytes(resave(json.dumps(json.loads(path.read_text()), indent=2)))
    assert decoded(path, symbol_rate=1e5) == DATA


def test_a_recording_s_names_may_be_in_upper_case(samples, tmp_path):
    as_sigmf(tmp_path, samples.tobytes(), "cf32_le")
    for path in [path.rename(tmp_path / path.name.upper()) for path in list(tmp_path.iterdir())]:
        assert decoded(path) == DATA


@pytest.mark.parametrize(
    ("rate", "message"),
    [
        ("4e5", "the sample rate as the text '4e5', but that must be a number"),
        (float("nan"), "the sample rate nan, but that must be a number"),
        (0, "the sample rate 0, but that must be a number"),
        (None, "the number of samples per slot is unknown"),
    ],
)
def test_an_unusable_sample_rate_is_named_and_can_be_replaced(samples, rate, message, tmp_path):
    path = as_sigmf(tmp_path, samples.tobytes(), "cf32_le", sample_rate=rate)
    with pytest.raises(ValueError, match=f"a.sigmf-meta: .*{message}.* `sample_rate`"):
        decoded(path, symbol_rate=1e5)
    with contextlib.nullcontext() if rate is None else pytest.warns(UserWarning, match="replaces"):
        assert decoded(path, sample_rate=4e5, symbol_rate=1e5) == DATA


def test_samples_may_lie_within_another_file(samples, tmp_path):
    content = b"odd" + as_bytes(samples, "<f4") + b"end"
    keys = {"dataset": "a.dat", "trailing_bytes": 3}
    as_sigmf(tmp_path, content, "cf32_le", {"core:header_bytes": 3}, **keys)
    assert decoded(tmp_path / "a.dat") == DATA
    assert decoded(as_sigmf(tmp_path, content, "cf32_le", {"core:header_bytes": 3}, **keys)) == DATA


@pytest.mark.parametrize(
    ("name", "flags", "datatype"),
    [
        ("a.cfile", [], "cf32_le"),
        ("a.CF32", [], "cf32_le"),
        ("a.cs16", [], "ci16_le"),
        ("a.cs8", [], "ci8"),
        ("a.cu8", [], "cu8"),
        ("a.complex", [], "cf32_le"),
        ("a.complex16s", [], "ci8"),
        ("a.complex16u", [], "cu8"),
        ("a.complex32s", [], "ci16_le"),
        ("a.complex32u", [], "cu16_le"),
        ("a.cu16", [], "cu16_le"),
        ("gqrx_20240131_120000_5800000000_400000_fc.raw", [], "cf32_le"),
        ("a.bin", ["--format", "cs8"], "ci8"),
        ("a.wav", ["--format", "cs8"], "ci8"),
        ("a.cfile", ["--format", "sc16"], "ci16_le"),
        ("a", ["--format", "ci16_be"], "ci16_be"),
    ],
)
def test_a_raw_file_is_typed_by_its_suffix_or_by_the_flag(samples, name, flags, datatype, tmp_path):
    (tmp_path / name).write_bytes(as_bytes(samples, TYPES[datatype]) + b"\0")
    flags = [*flags, *QRM, "--samples-per-symbol", 4, "--output", tmp_path / "out"]
    assert gr_ris_json("receive", tmp_path / name, *flags)["sample_format"] == datatype
    assert (tmp_path / "out").read_bytes() == DATA


@pytest.mark.parametrize(
    "name",
    [
        "captures-with-headers/meta-sink.cfile",
        "captures-with-headers/iq-16-bit.wav",
        "capture-suffix-message/bench.complex16s",
    ],
)
def test_a_text_from_the_bench_is_read_without_a_format(name, tmp_path):
    flags = "--scheme qrm --ris-bits 2 --elements 16 --sample-rate 4e5 --symbol-rate 1e5"
    done = gr_ris("receive", CASES / name, *flags.split(), "--output", tmp_path / "out")
    assert (done.returncode, done.stderr) == (0, "")
    assert (tmp_path / "out").read_text() == "Hello from the bench.\n"


def test_a_compressed_file_of_universal_radio_hacker_is_read(samples, tmp_path):
    samples.tofile(tmp_path / "tmp1234")
    with tarfile.open(tmp_path / "a.coco", "w:bz2") as archive:
        archive.add(tmp_path / "tmp1234")
    assert decoded(tmp_path / "a.coco") == DATA


def test_the_name_of_a_gqrx_capture_gives_its_rate_and_flags_replace_it_aloud(samples, tmp_path):
    samples.tofile(path := tmp_path / "gqrx_20240131_120000_5800000000_1000000_fc.raw")
    assert decoded(path, symbol_rate=2.5e5) == DATA
    with pytest.warns(UserWarning, match="`sample_rate` replaces the capture's own, 1000000"):
        assert decoded(path, sample_rate=4, symbol_rate=1) == DATA
    with pytest.warns(UserWarning, match="`sample_format` replaces the type in its name, cf32_le"):
        assert decoded(path, symbol_rate=2.5e5, sample_format="cs16") is None
    with pytest.raises(ValueError, match="but is 1 times, since the capture states 1000000"):
        decoded(path, symbol_rate=1e6)


def through_gnuradio(samples, factor, path):
    """Changes the sample rate with GNU Radio's own resampler, and saves it with a File Sink."""
    flowgraph, sink = gr.top_block(), blocks.file_sink(gr.sizeof_gr_complex, str(path))
    source = blocks.vector_source_c(np.pad(samples, (0, 2000)).tolist())
    flowgraph.connect(source, filter.pfb.arb_resampler_ccf(factor), sink)
    flowgraph.run()
    sink.close()
    return path


@pytest.mark.parametrize("name", ["qrm", "dpolsk", "stcm", "kmeans", "ssk"])
@pytest.mark.parametrize(("sent", "rate"), [(8, 3.3e5), (8, 2.048e6), (32, 4.0002e5)])
@pytest.mark.one_stack
def test_the_rates_need_not_have_a_whole_ratio_and_each_antenna_may_have_a_file(
    name, sent, rate, tmp_path
):
    paths = [
        through_gnuradio(antenna, rate / sent / 1e5, tmp_path / f"{k}.cfile")
        for k, antenna in enumerate(transmitted(tmp_path, name, sent).T)
    ]
    flags = [f"--scheme={name}", "--sample-rate", rate, "--symbol-rate", 1e5]
    result = gr_ris_json("receive", *paths, *flags, "--output", tmp_path / "out")
    assert result["samples_per_symbol"] == pytest.approx(rate / 1e5)
    assert (tmp_path / "out").read_bytes() == DATA


def test_long_slots_are_found_far_from_the_centre_of_the_capture(tmp_path):
    samples = transmitted(tmp_path, "qrm", 64, ris_bits=2, psk_bits=2, elements=64)[:, 0]
    samples *= np.exp(2j * np.pi * 3.3 / 64 * np.arange(len(samples)))  # 3.3 cycles per slot.
    path = through_gnuradio(samples, 0.9, tmp_path / "a.cfile")
    assert decoded(path, samples_per_symbol=57.6) == DATA


def test_one_raw_file_for_two_antennas_is_taken_as_interleaved_with_a_warning(tmp_path):
    transmitted(tmp_path, "dpolsk").tofile(tmp_path / "a.cf32")
    scheme = describe("dpolsk").link().scheme
    with pytest.warns(UserWarning, match="interleave the samples of the scheme's 2 receivers"):
        assert (
            ris.link.receive(tmp_path / "a.cf32", scheme=scheme, samples_per_symbol=4).data == DATA
        )


@pytest.mark.parametrize(("up", "down"), [(5, 4), (1000, 997), (16, 47)])
def test_resampling_in_blocks_equals_resampling_at_once(up, down):
    signal = complex_normal(np.random.default_rng(0), 2, 9001).astype(np.complex64)
    pieces = np.hstack(list(resampled(np.split(signal, [1, 40, 3000, 3001], axis=1), up / down)))
    assert np.allclose(
        pieces, resample_poly(signal, up, down, axis=1)[:, : 9001 * up // down], atol=1e-5
    )


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("a.bin", "give its --format .*; and the --scheme .*; and --samples-per-symbol, or"),
        ("a.bin --scheme qrm --samples-per-symbol 4", "a.bin: the suffix .bin is not that of a"),
        ("a.cu8 a.bin --scheme dpolsk --samples-per-symbol 4", "the suffix .bin is not that of a"),
        ("a --scheme qrm --samples-per-symbol 4", "a: the name a has no suffix .* its --format"),
        ("a.wav --scheme qrm --samples-per-symbol 4", "has no WAV header: give its --format"),
        ("b.sigmf-data --scheme qrm --samples-per-symbol 4", "there is no b.sigmf-meta"),
        ("a.coco --scheme qrm --samples-per-symbol 4", "a.coco: it is cut short or damaged"),
        ("a.cu8 --scheme qrm", "per slot is unknown: give --samples-per-symbol, or --sample-rate"),
        ("a.cu8 --scheme qrm --sample-rate 1e6", "per slot is unknown: give --symbol-rate$"),
        ("a.cu8 --scheme qrm --samples-per-symbol 4 --transfer 0", "--transfer"),
        ("a.cu8 --scheme qrm --samples-per-symbol 4 --symbol-rate 1", "give either"),
        ("a.cu8 --scheme qrm --sample-rate 1 --symbol-rate 1", "must be 2 to 1048576 times"),
        ("a.cu8 --scheme qrm --samples-per-symbol 4 --format u8", "--format is 'u8', but must be"),
        ("a.cu8 b.cu8 --scheme qrm --samples-per-symbol 4", "2 channels, but the scheme has 1"),
        ("a.cu8 --scheme morse", "the scheme is 'morse', but must be one of"),
        ("a.cu8 --ris-bits 2", "No such option"),
        ("absent.cu8", "absent.cu8: there is no such file"),
        ("a.sigmf", "a.sigmf: it is cut short or damaged"),
    ],
)
def test_what_is_missing_or_wrong_gets_one_line_and_status_2(flags, message, tmp_path):
    for name in ("a.bin", "a.cu8", "b.cu8", "a.sigmf", "a", "a.wav", "b.sigmf-data", "a.coco"):
        (tmp_path / name).write_bytes(b"\x80" * 1000)
    done = gr_ris("receive", *flags.split(), "--output", "out", cwd=tmp_path)
    [line] = done.stderr.splitlines()
    assert (done.returncode, bool(re.search(message, line))) == (2, True)


def test_the_wrong_format_fails_with_a_hint(samples, tmp_path):
    (tmp_path / "a.cfile").write_bytes(as_bytes(samples, "<i2"))
    result = ris.link.receive(tmp_path / "a.cfile", scheme=SCHEME, samples_per_symbol=4)
    assert "check the sample format" in result.fault


@given(st.sampled_from(["w", "w:gz"]), st.data())
def test_a_damaged_archive_is_read_or_refused_by_name(tmp_path, mode, data):
    as_sigmf(tmp_path, bytes(range(256)) * 4, "cu8", {"core:header_bytes": 2}, sample_rate=4.5)
    with tarfile.open(path := tmp_path / "b.sigmf", mode, format=tarfile.USTAR_FORMAT) as archive:
        for name in ("a.sigmf-meta", "a.sigmf-data"):
            archive.add(tmp_path / name, name)
    content = bytearray(path.read_bytes())
    content[data.draw(st.integers(0, 700)) % len(content)] = data.draw(st.sampled_from(b'\0"9-[e'))
    path.write_bytes(content[: data.draw(st.sampled_from([None, None, 200, 600, 1800]))])
    try:
        outcome = str(decoded(path, symbol_rate=1))
    except ValueError as error:
        outcome = str(error)
    assert outcome == "None" or outcome.startswith(str(path))


@pytest.mark.slow
@pytest.mark.parametrize("ratio", [4, 4.3])
def test_memory_does_not_grow_with_the_capture(ratio, tmp_path):
    def peak_megabytes(blocks):
        with (tmp_path / "a.cu8").open("wb") as file:
            for seed in range(blocks):
                file.write(np.random.default_rng(seed).bytes(1 << 21))
        flags = [*QRM, "--samples-per-symbol", ratio, "--output", tmp_path / "out"]
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        with started([*GR_RIS, "receive", tmp_path / "a.cu8", *flags], **quiet) as process:
            _, status, usage = os.wait4(process.pid, 0)
        assert os.waitstatus_to_exitcode(status) == 1
        return usage.ru_maxrss / 1024

    # The longer capture has 128 MB more, and 512 MB more as complex floats.
    assert peak_megabytes(68) < peak_megabytes(4) + 30
