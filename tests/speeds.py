"""Times whole commands and sweeps, each in turn with its peer.

`./run python tests/speeds.py` prints the last two tables of docs/reference/speed.md. It takes a few
minutes, and needs 2 GB in the temporary folder and a machine that is otherwise idle.
"""

import functools
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from gnuradio import ris

from support import GR_RIS

FILTER_A_FILE = """
import sys
from gnuradio import blocks, filter, gr
flowgraph = gr.top_block()
chain = blocks.file_source(8, sys.argv[1]), filter.fir_filter_ccf(1, [1] * 33), blocks.null_sink(8)
flowgraph.connect(*chain)
flowgraph.run()
"""
FASTEST_FLAGS = "--samples-per-symbol 2 --psk-bits 3 --snr 10 --packet-size 8192"


def best_times(*jobs, rounds=4):
    """Runs the jobs in turn, and returns the shortest time of each in seconds."""
    times = np.empty((rounds, len(jobs)))
    for turn, job in np.ndindex(times.shape):
        start = time.perf_counter()
        jobs[job]()
        times[turn, job] = time.perf_counter() - start
    return times.min(0)


def on_one_core(*command):
    pinned = ["taskset", "-c", str(min(os.sched_getaffinity(0))), *command]
    return functools.partial(subprocess.run, pinned, check=True, stdout=subprocess.DEVNULL)


def print_row(name, ours, peer):
    print(f"| {name} | {ours:.2g} s | {peer:.2g} s | {peer / ours:.1f} |")


def time_commands(folder):
    sent, copy, name = folder / "sent", folder / "copy", folder / "recording"
    sent.write_bytes(np.random.default_rng(0).bytes(4_000_000))
    for flags in ("", FASTEST_FLAGS):
        link = ["link", "qrm", *flags.split(), "--input", sent, "--output", copy, "--record", name]
        subprocess.run([*GR_RIS, *link], check=True, stdout=subprocess.DEVNULL)
        samples = name.with_suffix(".sigmf-data")
        ours = on_one_core(*GR_RIS, "receive", name, "--output", copy)
        peer = on_one_core(sys.executable, "-c", FILTER_A_FILE, samples)
        print_row(f"receive {samples.stat().st_size / 1e6:.0f} MB {flags}", *best_times(ours, peer))
    peer = on_one_core(sys.executable, "-c", "from gnuradio import gr")
    print_row("--version", *best_times(on_one_core(*GR_RIS, "--version"), peer))


def time_sweeps():
    for name in ("ssk", "kmeans", "stcm", "qrm"):
        description = ris.schemes.describe(name)
        snrs_db = np.linspace(min(description.sweep_snrs_db), max(description.sweep_snrs_db), 301)
        sweep = functools.partial(ris.study.sweep, description.link, snrs_db, frames=500)
        on_two, on_one = functools.partial(sweep, jobs=2), functools.partial(sweep, jobs=1)
        print_row(name, *best_times(on_two, on_one, rounds=15))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        time_commands(Path(folder))
    time_sweeps()
