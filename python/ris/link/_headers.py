"""Captures with a header of their own: I/Q WAV, and the files of GNU Radio's File Meta Sink."""

import io
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import IO

import pmt
from gnuradio import blocks

from ..files import damage_named
from ._capture import Capture

_MOST_WAV_HEADER_BYTES = 1 << 22
# These are libsndfile's names for the types of a WAV file's samples.
_WAV_PARTS = {
    "PCM_U8": "u8",
    "PCM_16": "i16",
    "PCM_24": "i24",
    "PCM_32": "i32",
    "FLOAT": "f32",
    "DOUBLE": "f64",
}
_META_SINK_PARTS = {
    int(blocks.GR_FILE_BYTE): "i8",
    int(blocks.GR_FILE_SHORT): "i16",
    int(blocks.GR_FILE_INT): "i32",
    int(blocks.GR_FILE_LONG): "i32",
    int(blocks.GR_FILE_FLOAT): "f32",
    int(blocks.GR_FILE_DOUBLE): "f64",
}


def _complex_type(part: str, order: str = "le") -> str:
    return f"c{part}" if part.endswith("8") else f"c{part}_{order}"


def _bytes_at(file: IO[bytes], position: int, count: int) -> bytes:
    file.seek(position)
    return file.read(count)


def is_wav(file: IO[bytes]) -> bool:
    return _bytes_at(file, 0, 4) in (b"RIFF", b"RIFX", b"RF64")


def wav_capture(path: Path, file: IO[bytes], size: int) -> Capture:
    """Describes a WAV file, which has a channel for I and then one for Q for each antenna.

    The header's count of samples is not used, since it is too low if the recorder was killed or the
    file passed 4 GiB. Any metadata chunk after the samples is therefore read as samples, and only
    adds noise at the capture's end.
    """
    import soundfile

    # soundfile gets a copy without the file's name, since it would trust a suffix such as .raw.
    header = io.BytesIO(content := _bytes_at(file, 0, _MOST_WAV_HEADER_BYTES))
    order = "be" if content.startswith(b"RIFX") else "le"
    try:
        sound = soundfile.SoundFile(header)
    except soundfile.LibsndfileError as error:
        raise ValueError(f"its WAV header is cut short or damaged ({error.error_string})") from None
    with sound:
        start = header.tell()  # libsndfile has left the file position at the first sample.
        if sound.channels % 2:
            raise ValueError(
                f"its WAV header has {sound.channels} channel{'s' * (sound.channels > 1)}, but "
                "each antenna needs two, for I and Q: record the baseband, and not the audio"
            )
        if sound.subtype not in _WAV_PARTS:
            raise ValueError(
                f"its WAV header says that the samples are compressed ({sound.subtype_info}): save "
                "them as PCM or as floats"
            )
        datatype = _complex_type(_WAV_PARTS[sound.subtype], order)
        spans, antennas = [(start, max(0, size - start))], sound.channels // 2
        return Capture([path], file, spans, datatype, rates=[sound.samplerate], channels=antennas)


@dataclass
class _Header:
    """The fields of one header of a File Meta Sink. `length` includes its extra dictionary."""

    length: int
    sample_bytes: int
    rate: float
    part: str | None
    is_complex: bool
    item_bytes: int


def _header_at(file: IO[bytes], position: int) -> _Header | None:
    """Returns the File Meta Sink's header at `position`, or None if something else is there."""
    content = _bytes_at(file, position, blocks.METADATA_HEADER_SIZE)
    is_whole = len(content) == blocks.METADATA_HEADER_SIZE
    if not (is_whole and b"rx_rate" in content and content[1:3] == b"\7\2"):
        return None
    with damage_named():
        fields = pmt.deserialize_str(content)
        # GNU Radio 3.8 wrote the dictionary as a list of pairs, which dict_ref refuses.
        length, sample_bytes, rate, part, is_complex, item_bytes = (
            pmt.to_python(pmt.cdr(pmt.assq(pmt.intern(key), fields)))
            for key in ("strt", "bytes", "rx_rate", "type", "cplx", "size")
        )
        if length < len(content) or sample_bytes < 0:
            raise ValueError(f"the header at byte {position} has a wrong length")
        part = _META_SINK_PARTS.get(part)
        return _Header(
            int(length), int(sample_bytes), float(rate), part, is_complex, int(item_bytes)
        )


def is_meta_sink(file: IO[bytes]) -> bool:
    return _header_at(file, 0) is not None


@dataclass
class _Segments:
    """The segments of a File Meta Sink's file of `size` bytes, each of which has a header.

    If `inline` is set, each header is followed by its samples. Iterating yields the byte offset and
    byte count of each segment's samples. These are not stored, since every stream tag starts a new
    segment, and there may be millions.
    """

    file: IO[bytes]
    size: int
    inline: bool

    def headers(self) -> Iterator[tuple[int, _Header]]:
        """Yields each header, with the position at which it ends."""
        position = 0
        while position < self.size and (header := _header_at(self.file, position)):
            position += header.length
            yield min(position, self.size), header
            position += header.sample_bytes * self.inline

    def __iter__(self) -> Iterator[tuple[int, int]]:
        end = 0
        for start, header in self.headers():
            end = min(start + header.sample_bytes, self.size)
            yield start, end - start
        # Treat the rest of the file as samples too. The sink writes a segment's byte count only
        # when the segment ends, so a killed flowgraph leaves a last count of 0.
        yield end, self.size - end


def meta_sink_capture(
    paths: list[Path], file: IO[bytes], size: int, detached: IO[bytes] | None
) -> Capture:
    """Describes a File Meta Sink's file, whose headers are inline or in the file `detached`."""
    if detached:
        segments = _Segments(detached, detached.seek(0, 2), inline=False)
    else:
        segments = _Segments(file, size, inline=True)
    capture = Capture(paths, file, [(0, size)])
    if not detached:
        capture.spans = segments
    rates: dict[float, None] = {}  # This dictionary serves as an ordered set.
    for start, header in segments.headers():
        rates[header.rate], end = None, start + header.sample_bytes
    capture.rates = list(rates)
    if not detached and header.sample_bytes and size - end >= blocks.METADATA_HEADER_SIZE:
        warnings.warn(
            f"{paths[0]}: the header at byte {end} is damaged, so all from there on is read as "
            "samples",
            stacklevel=2,
        )
    capture.datatype = _meta_sink_type(header)
    if capture.datatype is None:
        capture.type_note = "its File Meta Sink header does not describe complex samples"
    return capture


def _meta_sink_type(header: _Header) -> str | None:
    """Returns the SigMF type of the items, or None if they are not complex.

    GNU Radio Companion can save complex integers only as pairs of real ones, so a pair counts too.
    """
    if header.part is None:
        return None
    pair_bytes = 2 * int(header.part[1:]) // 8
    is_pair = header.item_bytes == pair_bytes
    is_vector = header.is_complex and header.item_bytes % pair_bytes == 0
    return _complex_type(header.part) if is_pair or is_vector else None
