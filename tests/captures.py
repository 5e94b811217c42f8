"""Records the samples of a file transfer, for tests that save them in other tools' formats."""

import functools
import json
import tempfile
from pathlib import Path

import numpy as np
from gnuradio import ris
from gnuradio.ris.schemes import describe

DATA = np.random.default_rng(0).bytes(1500)
QRM = ["--scheme", "qrm", "--ris-bits", 2, "--psk-bits", 2, "--elements", 64]
SCHEME = describe("qrm").link(ris_bits=2, psk_bits=2, elements=64).scheme


def transmitted(folder, name, samples_per_symbol=4, data=DATA, **settings):
    """Returns a transfer's samples, shaped (samples, antennas), with magnitudes below 1."""
    description = describe(name)
    link = description._link(None, 1, settings)
    packet_format = ris.packet_format(link.scheme, samples_per_symbol=samples_per_symbol)
    options = {"frequency_offset": 0.01, "packet_size": 400, "record": folder / "take"}
    assert ris.link.send(
        data, packet_format, link.channel, description.link_snr_db + 12, **options
    ).complete
    samples = np.fromfile(folder / "take.sigmf-data", np.complex64)
    samples = samples.reshape(-1, link.scheme.receivers)
    # The pauses between bursts are longer on a busy host, so their middles are cut out.
    is_kept = np.arange(len(samples)) < (margin := 650 * samples_per_symbol)
    for packet in json.loads((folder / "take.sigmf-meta").read_text())["annotations"]:
        start = packet["core:sample_start"]
        is_kept[max(start - margin // 8, 0) : start + packet["core:sample_count"] + margin] = True
    return samples[is_kept] / abs(samples).max() * np.float32(0.99)


@functools.cache
def qrm_samples(data=DATA):
    """Returns the read-only samples of a transfer with `SCHEME`, at 4 samples per slot."""
    with tempfile.TemporaryDirectory() as folder:
        samples = transmitted(Path(folder), "qrm", data=data, ris_bits=2, psk_bits=2, elements=64)
    samples.flags.writeable = False
    return samples


def as_bytes(samples, kind):
    """Encodes I and Q as a NumPy type, such as ">i2". Unsigned types use offset binary."""
    parts, kind = np.ascontiguousarray(samples).view(np.float32).astype(float), np.dtype(kind)
    if kind.kind != "f":
        half = 2.0 ** (8 * kind.itemsize - 1)
        parts = np.round(parts * (half - 1) + (half - 0.5) * (kind.kind == "u"))
    return parts.astype(kind).tobytes()


def decoded(path, **options):
    return ris.link.receive(path, scheme=SCHEME, **options or {"samples_per_symbol": 4}).data
