"""`gr-ris receive` on I/Q WAV files, and on the files of GNU Radio's File Meta Sink."""

import contextlib
import os
import struct
import tracemalloc
import warnings
import wave

import numpy as np
import pmt
import pytest
from captures import DATA, QRM, SCHEME, as_bytes, decoded, qrm_samples, transmitted
from gnuradio import blocks, gr, ris
from gnuradio.ris.link._capture_files import open_capture
from gnuradio.ris.schemes import describe
from hypothesis import given
from hypothesis import strategies as st

from support import gr_ris, tag

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
RATE, SLOTS = 400_000, {"symbol_rate": 1e5}


def wav_sink(path, samples=None, container="WAV", part="PCM_16"):
    """Saves samples, shaped (samples, antennas), with GNU Radio's Wav File Sink."""
    parts = (qrm_samples() if samples is None else samples).view(np.float32).T
    kinds = getattr(blocks, f"FORMAT_{container}"), getattr(blocks, f"FORMAT_{part}")
    flowgraph, sink = gr.top_block(), blocks.wavfile_sink(str(path), len(parts), RATE, *kinds)
    for port, own in enumerate(parts):
        flowgraph.connect(blocks.vector_source_f(own.tolist()), (sink, port))
    flowgraph.run()
    sink.close()
    return path


def wave_file(path, content, channels=2):
    with wave.open(str(path), "wb") as file:
        file.setparams((channels, 2, RATE, 0, "NONE", ""))
        file.writeframes(content)
    return path


def riff(order, *chunks):
    body = b"".join(
        name + struct.pack(f"{order}I", len(content)) + content + bytes(len(content) % 2)
        for name, content in chunks
    )
    magic = b"RIFF" if order == "<" else b"RIFX"
    return magic + struct.pack(f"{order}I", len(body) + 4) + b"WAVE" + body


def format_chunk(code, bits, order="<", more=b""):
    fields = code, 2, RATE, RATE * bits // 4, bits // 4, bits
    return b"fmt ", struct.pack(f"{order}HHIIHH", *fields) + more


def samples_of(path):
    with contextlib.ExitStack() as stack:
        return np.hstack(list(open_capture(path, None, stack).blocks(1))).T


@pytest.mark.parametrize("container", ["WAV", "RF64"])
@pytest.mark.parametrize(
    ("part", "datatype", "error"),
    [
        ("PCM_U8", "cu8", 2**-5),
        ("PCM_16", "ci16_le", 2**-13),
        ("PCM_24", "ci24_le", 2**-21),
        ("PCM_32", "ci32_le", 2**-22),
        ("FLOAT", "cf32_le", 0),
        ("DOUBLE", "cf64_le", 0),
    ],
)
def test_a_wav_file_sink_is_read_at_its_own_rate(container, part, datatype, error, tmp_path):
    path = wav_sink(tmp_path / "a.wav", container=container, part=part)
    result = ris.link.receive(path, scheme=SCHEME, **SLOTS)
    assert (result.data, result.sample_format, result.samples_per_symbol) == (DATA, datatype, 4)
    assert abs(samples_of(path) - qrm_samples()).max() <= error


def test_a_wav_file_may_be_extensible_and_have_other_chunks_around_its_samples(tmp_path):
    floats = struct.pack("<HHI", 22, 32, 3) + bytes.fromhex("0300000000001000800000aa00389b71")
    content = riff(
        "<",
        (b"JUNK", bytes(28)),
        format_chunk(0xFFFE, 32, more=floats),
        (b"auxi", bytes(range(164))),  # SDR# and SDRuno keep the time and the frequency here.
        (b"note", b"odd"),
        (b"data", qrm_samples().tobytes()),
        (b"LIST", b"INFOISFT\x10\0\0\0Some ~~~~ SDR 1\0"),
        (b"id3 ", b"\xff" * 500),
    )
    (tmp_path / "baseband.raw").write_bytes(content)
    assert decoded(tmp_path / "baseband.raw", **SLOTS) == DATA


def test_a_big_endian_wav_file_of_24_bits_is_read(tmp_path):
    parts = np.frombuffer(as_bytes(qrm_samples(), ">i4"), "u1").reshape(-1, 4)[:, :3]
    content = riff(">", format_chunk(1, 24, ">"), (b"data", parts.tobytes()))
    (tmp_path / "a.wav").write_bytes(content)
    assert abs(samples_of(tmp_path / "a.wav") - qrm_samples()).max() < 2**-21


@pytest.mark.parametrize("count", [0, 4000, 2**32 - 1])
def test_a_wav_file_is_read_whole_although_its_recorder_never_counted_it(count, tmp_path):
    content = bytearray(wave_file(tmp_path / "a.wav", as_bytes(qrm_samples(), "<i2")).read_bytes())
    content[4:8], content[40:44] = (struct.pack("<I", (count + n) % 2**32) for n in (36, 0))
    (tmp_path / "a.wav").write_bytes(content + b"\1")
    assert decoded(tmp_path / "a.wav", **SLOTS) == DATA


def test_two_antennas_take_one_wav_file_of_four_channels_or_a_file_each(tmp_path):
    samples, scheme = transmitted(tmp_path, "dpolsk"), describe("dpolsk").link().scheme
    each = [wav_sink(tmp_path / f"{k}.wav", samples[:, [k]].copy()) for k in range(2)]
    for paths in (each, wav_sink(tmp_path / "both.wav", samples)):
        assert ris.link.receive(paths, scheme=scheme, **SLOTS).data == DATA
    with pytest.raises(ValueError, match="2 channels, which are two for each antenna, but the sch"):
        ris.link.receive(each[0], scheme=scheme, **SLOTS)


def test_a_wav_file_without_i_and_q_is_refused_for_that(tmp_path):
    path = wave_file(tmp_path / "a.wav", as_bytes(qrm_samples(), "<i2"), channels=1)
    done = gr_ris("receive", path, *QRM, "--symbol-rate", 1e5, "--output", tmp_path / "out")
    [line] = done.stderr.splitlines()
    assert done.returncode == 2
    assert "a.wav: its WAV header has 1 channel, but each antenna needs two, for I and Q" in line
    with pytest.warns(UserWarning, match="has 1 channel, .* it is read as ci16_le"):
        assert decoded(path, sample_format="cs16", samples_per_symbol=4) == DATA


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (riff("<", format_chunk(7, 8), (b"data", bytes(99))), "the samples are compressed"),
        (riff("<", format_chunk(1, 16))[:30], "its WAV header is cut short or damaged"),
        (riff("<", format_chunk(1, 16), (b"data", b"")), "it has no samples"),
    ],
    ids=["mu-law", "cut", "empty"],
)
def test_an_unusable_wav_file_is_refused_with_the_cause(content, message, tmp_path):
    (tmp_path / "a.wav").write_bytes(content)
    with pytest.raises(ValueError, match=f"a.wav: .*{message}"):
        decoded(tmp_path / "a.wav")


def meta_sink(path, kind="<f4", item_parts=2, tags=(), content=None, **options):
    """Saves samples with a File Meta Sink, in items of `item_parts` parts of the NumPy `kind`."""
    types = {"i1": "BYTE", "<i2": "SHORT", "<i4": "INT", "<f4": "FLOAT", "<f8": "DOUBLE"}
    item = np.dtype(kind).itemsize * item_parts
    content = content or as_bytes(qrm_samples(), kind)
    source = blocks.vector_source_b(list(content + bytes(-len(content) % item)), False, item, tags)
    options = {"samp_rate": RATE, "type": getattr(blocks, f"GR_FILE_{types[kind]}")} | options
    flowgraph, sink = gr.top_block(), blocks.file_meta_sink(item, str(path), **options)
    flowgraph.connect(source, sink)
    flowgraph.run()
    sink.close()
    return path


@pytest.mark.parametrize("detached", [False, True])
@pytest.mark.parametrize(
    ("options", "datatype"),
    [
        ({}, "cf32_le"),
        ({"kind": "<f8"}, "cf64_le"),
        ({"kind": "<i4"}, "ci32_le"),
        ({"kind": "<i2"}, "ci16_le"),
        ({"kind": "<i2", "complex": False}, "ci16_le"),  # Companion's shorts, with a length of 2.
        ({"kind": "i1"}, "ci8"),
        ({"item_parts": 128}, "cf32_le"),
    ],
)
def test_a_file_meta_sink_gives_the_type_and_the_rate(options, datatype, detached, tmp_path):
    path = meta_sink(tmp_path / "a.dat", detached_header=detached, **options)
    result = ris.link.receive(path, scheme=SCHEME, **SLOTS)
    assert (result.data, result.sample_format, result.samples_per_symbol) == (DATA, datatype, 4)


@pytest.mark.parametrize("detached", [False, True])
def test_no_header_of_many_segments_with_extra_keys_is_taken_for_samples(detached, tmp_path):
    samples = np.tile(qrm_samples(), (2**18 // len(qrm_samples()) + 1, 1))  # More than one block.
    tags = [
        tag(0, "rx_rate", pmt.from_double(RATE)),  # A USRP Source corrects the block's own rate.
        tag(0, "rx_freq", pmt.from_double(5.8e9)),
        tag(777, "note", pmt.intern("rx_rate")),
    ]
    options = {"max_segment_size": 1001, "extra_dict": pmt.to_pmt({"who": "me"}), "samp_rate": 1}
    path = tmp_path / "a.cfile"
    meta_sink(path, tags=tags, content=samples.tobytes(), detached_header=detached, **options)
    assert np.array_equal(samples_of(path), samples)
    assert decoded(f"{path}.hdr" if detached else path, **SLOTS) == DATA


@pytest.mark.parametrize("form", ["killed", "cut in a header", "GNU Radio 3.8"])
def test_a_file_meta_sink_is_read_however_it_ended(form, tmp_path):
    content = meta_sink(path := tmp_path / "a.cfile").read_bytes()
    head, samples = content[:150], content[150:]
    if form == "killed":
        head = head.replace(struct.pack(">Q", len(samples)), bytes(8))
    elif form == "cut in a header":
        samples += head[:7]
    else:
        head = head.replace(b"\x09\x07\x02", b"\x07\x07\x02")
    path.write_bytes(head + samples)
    assert np.array_equal(samples_of(path), qrm_samples())


def test_a_damaged_header_among_the_samples_is_named(tmp_path):
    with meta_sink(tmp_path / "a.cfile", max_segment_size=1000).open("r+b") as file:
        file.seek(8150)
        file.write(bytes(20))
    with pytest.warns(UserWarning, match="a.cfile: the header at byte 8150 is damaged"):
        decoded(tmp_path / "a.cfile")


def test_a_stream_of_real_numbers_is_refused_with_advice_that_works(tmp_path):
    path = meta_sink(tmp_path / "a.dat", "<i2", 1, complex=False, max_segment_size=999)
    with pytest.raises(ValueError, match="not describe complex samples: give its `sample_format`"):
        decoded(path)
    with pytest.warns(UserWarning, match="complex samples, but it is read as ci16_le"):
        assert decoded(path, sample_format="cs16", **SLOTS) == DATA


def test_a_second_sample_rate_is_named(tmp_path):
    path = meta_sink(tmp_path / "a.dat", tags=[tag(5000, "rx_rate", pmt.from_double(1e6))])
    with pytest.warns(UserWarning, match="first sample rate, 400000.*also states 1000000"):
        assert decoded(path, **SLOTS) == DATA


def test_another_program_s_hdr_file_is_left_alone(tmp_path):
    qrm_samples().tofile(tmp_path / "a.cfile")
    (tmp_path / "a.cfile.hdr").write_text("rx_rate = 1\n" * 20)
    assert decoded(tmp_path / "a.cfile") == DATA


def test_the_output_may_not_overwrite_a_detached_header(tmp_path):
    path, headers = meta_sink(tmp_path / "a.cfile", detached_header=True), tmp_path / "a.cfile.hdr"
    before = headers.read_bytes()
    done = gr_ris("receive", path, *QRM, "--samples-per-symbol", 4, "--output", headers)
    assert (done.returncode, headers.read_bytes()) == (2, before)


@pytest.mark.parametrize("save", [wav_sink, lambda path: meta_sink(path, "<i2")])
def test_a_flag_that_contradicts_a_header_wins_with_a_warning(save, tmp_path):
    path = save(tmp_path / "a.dat")
    assert decoded(path, sample_format="cs16", sample_rate=RATE, **SLOTS) == DATA
    with pytest.warns(UserWarning, match="`sample_rate` replaces the capture's own, 400000"):
        assert decoded(path, sample_rate=4, symbol_rate=1) == DATA
    with pytest.warns(UserWarning, match="replaces the type in its header, ci16_le"):
        assert decoded(path, sample_format="cf32", **SLOTS) is None


@pytest.fixture(scope="module")
def short_files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("short")
    wav = wav_sink(folder / "a", qrm_samples()[:99], "RF64", "PCM_24")
    meta = meta_sink(folder / "b", content=bytes(160), max_segment_size=5)
    return [wav.read_bytes(), meta.read_bytes()]


@given(st.data())
def test_a_damaged_header_is_read_or_refused_by_name(short_files, tmp_path, data):
    warnings.simplefilter("ignore")
    content = bytearray(data.draw(st.sampled_from(short_files)))
    content[data.draw(st.integers(0, 340))] = data.draw(st.sampled_from(b"\0\1\2\3\4\6\x7f\xff"))
    (path := tmp_path / "a.dat").write_bytes(content[: data.draw(st.sampled_from([None, 60, 250]))])
    try:
        outcome = str(decoded(path, **SLOTS))
    except ValueError as error:
        outcome = str(error)
    assert outcome == "None" or outcome.startswith(str(path))


@pytest.mark.parametrize("save", [lambda path: wav_sink(path, part="PCM_24"), meta_sink])
def test_a_long_capture_is_never_held_in_memory(save, tmp_path):
    warnings.simplefilter("ignore")  # The zeros that lengthen the file have no header.
    assert decoded(save(tmp_path / "short.dat")) == DATA  # This imports the libraries.
    os.truncate(path := save(tmp_path / "a.dat"), 1 << 26)
    tracemalloc.start()
    try:
        assert decoded(path) == DATA
        assert tracemalloc.get_traced_memory()[1] < 1 << 25
    finally:
        tracemalloc.stop()
