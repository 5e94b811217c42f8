"""Simulates the sequencer's gateware with Verilator, for comparison with its Python model."""

import contextlib
import fcntl
import os
import queue
import shutil
import subprocess
import threading

import numpy as np
import pytest
from gnuradio.ris.hardware.sequencer._model import Model

from support import ROOT, completed, started

DEFAULTS = {"CHAINS": 8, "LENGTH": 32, "BITS": 1, "SHIFT_TICKS": 4, "RADIO_PINS": 8}


def compiled(folder, **parameters):
    """Builds the test bench for these parameters, and returns the path of its executable.

    Tests in several processes share `folder`, so the build runs under a lock.
    """
    if not shutil.which("verilator"):
        pytest.skip("verilator is not installed")
    chosen = DEFAULTS | parameters
    own = folder / "-".join(map(str, ["gateware", *chosen.values()]))
    with own.with_suffix(".lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (own / "Vicebreaker").exists():
            sources = [*(ROOT / "firmware").glob("*.v"), ROOT / "tests/hardware/SB_PLL40_PAD.v"]
            command = ["verilator", "--cc", "--exe", "--build", "-O3", "-Wno-WIDTH", "--Mdir", own]
            command += [
                "--top-module",
                "icebreaker",
                f"-I{ROOT}/firmware",
                "-MAKEFLAGS",
                "OPT_FAST=-O2",
            ]
            command += [f"-G{name}={value}" for name, value in chosen.items()]
            command += ["-CFLAGS", f"-DCHAINS={chosen['CHAINS']} -DLENGTH={chosen['LENGTH']}"]
            # Verilator is installed system-wide, so the default PATH keeps it from using a conda
            # environment's compiler.
            done = completed(
                [*command, *sources, ROOT / "tests/hardware/bench.cc"],
                280,
                env={"PATH": os.defpath},
            )
            assert done.returncode == 0, done.stdout + done.stderr
    return own / "Vicebreaker"


class Bench:
    """A running test bench. `latches` has (clock cycle, outputs, direct pins) for each latch."""

    def __init__(self, process):
        self.process, self.confirmed, self.latches = process, queue.Queue(), []
        self.path = process.stdout.readline().strip()
        self.url = f"sequencer://{self.path}"
        self.reader = threading.Thread(target=self.read, daemon=True)
        self.reader.start()

    def read(self):
        for line in self.process.stdout:
            match line.split():
                case ["done", tick]:
                    self.confirmed.put(int(tick))
                case [tick, outputs, direct]:
                    self.latches.append((int(tick), outputs, int(direct)))

    def command(self, name, value):
        """Returns the clock cycle at which the command began."""
        print(name, int(value), file=self.process.stdin, flush=True)
        return self.confirmed.get(timeout=100)

    def take_latches(self):
        self.command("run", 2000)
        taken, self.latches = self.latches, []
        return taken


@contextlib.contextmanager
def running_bench(program):
    with started([program], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        bench = Bench(process)
        try:
            yield bench
        finally:
            process.stdin.close()
            bench.reader.join(20)


class Twin:
    """Feeds the Python model the same bytes and edges as the gateware, and keeps its outputs.

    To corrupt the driver's next frames, put one function per frame in `damages`. Each takes the
    frame that was sent, and returns the bytes that arrive instead.
    """

    def __init__(self, bench, driver):
        self.bench, self.playbacks, self.answers = bench, [], []
        self.model, self.damages = Model(driver.build, self.playbacks.append), []
        write = driver._port.write

        def damaged_write(frame):
            arrived = self.damages.pop(0)(frame) if self.damages else frame
            self.answers.append(self.model.receive(arrived) + self.model.time_out())
            return write(arrived)

        driver._port.write = damaged_write

    def set_pins(self, pins):
        self.model.set_pins(pins, tick := self.bench.command("pins", pins))
        return tick

    def give_edge(self):
        tick = self.set_pins(1)
        self.set_pins(0)
        return tick

    def outputs(self):
        """Returns what the model latched, as a string of bits for each slot."""
        rows = [np.unpackbits(each.rows[each.indices], axis=1) for each in self.playbacks]
        return [bit_string(row) for own in rows for row in own]


def bit_string(bits):
    return (np.asarray(bits, np.uint8) + ord("0")).tobytes().decode()
