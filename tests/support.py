"""Helpers that several test scripts share."""

import contextlib
import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

import numpy as np
import pmt
import psutil
import pytest
from gnuradio import blocks, gr, ris

from forked import cap_memory, run_forked

ROOT = Path(__file__).resolve().parents[1]
ELEMENT_TABLE = ROOT / "python/ris/files/boards/opensourceris.csv"
CASES = ROOT / "tests/data/cases"
GR_RIS = [sys.executable, "-m", "gnuradio.ris.cli"]


def need_companion():
    pytest.importorskip("gnuradio.grc", reason="this GNU Radio has no Companion")


def gr_ris(*arguments, timeout=360, **options):
    """Runs the command under a 4 GB memory cap."""
    words = [*map(str, arguments)]
    if options.keys() <= {"cwd"}:
        return run_forked(words, timeout, **options)
    return completed([*GR_RIS, *words], timeout, preexec_fn=cap_memory, **options)


@contextlib.contextmanager
def started(command, **options):
    """Starts a process, and kills it and its children on exit if it is still running."""
    with subprocess.Popen([*map(str, command)], **options) as process:
        try:
            yield process
        finally:
            if process.poll() is None:
                own = psutil.Process(process.pid)
                for each in [own, *own.children(recursive=True)]:
                    with contextlib.suppress(psutil.NoSuchProcess):
                        each.kill()


def completed(command, timeout=360, **options):
    """Works like subprocess.run with captured text, but a timeout also kills child processes."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with started(command, **pipes | options) as process:
        printed, said = process.communicate(timeout=timeout)
    return subprocess.CompletedProcess(command, process.returncode, printed, said)


def gr_ris_json(*arguments, **options):
    done = gr_ris(*arguments, "--json", **options)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def advice_in(message):
    """Returns the first flag that a message advises, with its value, as command-line words."""
    return shlex.split(
        re.search(r"--(?:parameter|where|channel-arrays) ('[^']*'|[^\s,]*\w)", message)[0]
    )


def outside_data(name):
    """Returns the path of a public data set kept outside the repository, or skips the test."""
    path = ROOT.parent / "shared" / "data" / name
    if not path.exists():
        pytest.skip(f"{path} is absent")
    return path


def register_scheme(folder, name, target):
    """Writes to `folder` the metadata that pip would install for a package with a scheme."""
    (info := folder / f"{name}-1.dist-info").mkdir()
    (info / "METADATA").write_text(f"Name: {name}\nVersion: 1\n")
    (info / "entry_points.txt").write_text(f"[gnuradio.ris.schemes]\n{name} = {target}\n")


def register_example_scheme(folder):
    """Registers examples/receive_ssk.py in `folder`, and returns a PYTHONPATH that finds it."""
    project = tomllib.loads((ROOT / "examples/pyproject.toml").read_text())["project"]
    [entry] = project["entry-points"]["gnuradio.ris.schemes"].items()
    register_scheme(folder, *entry)
    shutil.copy(ROOT / "examples/receive_ssk.py", folder)
    return os.pathsep.join([str(folder), os.environ.get("PYTHONPATH", "")])


def random_bits(count, seed=0):
    return np.random.default_rng(seed).integers(0, 2, count, dtype=np.uint8)


def complex_normal(rng, *shape):
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def bits_of(labels, width):
    """Returns the labels' bits, shaped (labels, width), most significant first."""
    return (np.asarray(labels)[:, None] >> np.arange(width)[::-1] & 1).astype(np.uint8)


def gray(k):
    return k ^ (k >> 1)


def psk(bits):
    """Returns the points of Gray-coded PSK, in the order of their labels."""
    k = np.arange(1 << bits)
    return np.exp(2j * np.pi * k / len(k))[np.argsort(gray(k))]


def max_log_llrs(distances, noise_power):
    """Returns the max-log LLRs for squared distances that are shaped (symbols, labels)."""
    labels = distances.shape[1]
    ones = bits_of(np.arange(labels), labels.bit_length() - 1).T.astype(bool)
    gaps = [distances[:, ~one].min(1) - distances[:, one].min(1) for one in ones]
    return np.transpose(gaps).ravel() / noise_power


def assert_decides_as(bits, distances):
    """Asserts that `bits` label the nearest point, or one that float32 cannot tell from it."""
    rows = bits.reshape(len(distances), -1)
    labels = rows @ (1 << np.arange(rows.shape[1]))[::-1]
    chosen = distances[np.arange(len(labels)), labels]
    least = distances.min(1)
    assert np.all(chosen <= least * (1 + 1e-5))
    assert np.mean(chosen == least) > 0.99


def tag(offset, key, value):
    return gr.python_to_tag({"offset": offset, "key": pmt.intern(key), "value": value})


def tags_of(sink, key):
    return [(tag.offset, tag.value) for tag in sink.tags() if str(tag.key) == key]


_SOURCES = {"u": blocks.vector_source_b, "c": blocks.vector_source_c, "i": blocks.vector_source_i}


def run_block(block, inputs, tags=(), tagged_port=-1):
    """Feeds arrays to a block, with `tags` on one of them, and returns a sink for each output."""
    flowgraph = gr.top_block()
    for port, items in enumerate(inputs):
        own = list(tags) if port == tagged_port % len(inputs) else []
        source = _SOURCES[items.dtype.kind](items.tolist(), tags=own)
        flowgraph.connect(source, (block, port))
    sinks = attach_sinks(flowgraph, block)
    ris.run(flowgraph)
    return sinks


def array_source(samples):
    """Returns a source of these samples. It is much faster than vector_source_c.

    vector_source_c needs a Python object for each sample, but this source reads a file.
    """
    with tempfile.NamedTemporaryFile() as file:
        np.asarray(samples, np.complex64).tofile(file.name)
        return blocks.file_source(gr.sizeof_gr_complex, file.name)


class ArraySink:
    """A faster vector_sink_c, which makes no Python object per sample. Connect its `block`."""

    def __init__(self):
        with tempfile.NamedTemporaryFile() as file:
            self.block = blocks.file_sink(gr.sizeof_gr_complex, file.name)
            self._file = os.fdopen(os.dup(file.fileno()), "rb")

    def samples(self):
        """Returns all that the block was given. Call it once, after the flowgraph has ended."""
        with self._file:
            return np.fromfile(self._file, np.complex64)


def attach_sinks(flowgraph, block):
    words = blocks.vector_sink_f if "detector" in block.name() else blocks.vector_sink_i
    by_size = {1: blocks.vector_sink_b, 4: words, 8: blocks.vector_sink_c}
    ports = block.output_signature()
    sinks = [by_size[ports.sizeof_stream_item(port)]() for port in range(ports.min_streams())]
    for port, sink in enumerate(sinks):
        flowgraph.connect((block, port), sink)
    return sinks
