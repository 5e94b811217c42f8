"""A simulated lab in plain NumPy, which shares no code with the search's own virtual meter.

`./run python tests/searches.py` prints the tables in docs/reference/search.md.
"""

import functools
import multiprocessing
import os
import time
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from gnuradio import ris

from support import complex_normal

FREQUENCY = 5.5e9
TRIALS = 25


class Board(ris.hardware.Driver):
    def __init__(self, elements):
        self.held = np.zeros(elements, np.uint8)

    def set(self, states):
        self.held = states


class Lab:
    """Simulated boards, and a meter with 0.2 dB of jitter and noise 45 dB below the optimum.

    `scene` is "sight", with K = 10 on each hop, or "rayleigh". The direct path's amplitude is
    `direct` times the best amplitude that the boards give alone. `states` holds the boards' true
    states, which differ from the nominal ones by about 2 dB and 14 degrees.
    """

    def __init__(self, scene, seed, direct=0.0, side=16, levels=2, boards=1, phase=False):
        self.rng, self.phase, self.count = np.random.default_rng(seed), phase, 0
        preset = {"phase_levels": levels, "frequency": FREQUENCY, "pitch": (0.02, 0.013)}
        self.surface = ris.surface(side, side, **preset)
        self.boards = [Board(side**2) for _ in range(boards)]
        self.states = 0.7 * self.surface.states * np.exp(0.35 * complex_normal(self.rng, levels))
        k = 10 if scene == "sight" else 0
        self.cascade = np.concatenate([self.hop(k, side) * self.hop(k, side) for _ in self.boards])
        self.direct = 0
        self.direct = direct * self.optimum() * np.exp(2j * np.pi * self.rng.random())
        self.noise = self.optimum() * 10 ** (-45 / 20)

    def hop(self, k, side):
        rows, columns = np.indices((side, side)).reshape(2, -1)
        across, down, start = self.rng.uniform(-1, 1, 3) * [2, 1.2, np.pi]
        wave = np.exp(1j * (start + across * columns + down * rows))
        return (np.sqrt(k) * wave + complex_normal(self.rng, side**2)) / np.sqrt(k + 1)

    def optimum(self):
        """Aligns every element with each of 360 phases in turn, and returns the best amplitude."""
        paths = np.outer(self.cascade, self.states)
        choices = ((paths * np.exp(1j * turn)).real.argmax(1) for turn in np.radians(range(360)))
        return max(abs(self.amplitude(states)) for states in choices)

    def amplitude(self, states=None):
        """Returns the true amplitude with these states, or with those that the boards hold."""
        states = np.concatenate([board.held for board in self.boards]) if states is None else states
        return self.direct + self.states[states] @ self.cascade

    def read(self):
        self.count += 1
        value = self.amplitude() + self.noise * complex_normal(self.rng)
        value *= 10 ** (0.2 * self.rng.standard_normal() / 20)
        return complex(value) if self.phase else 20 * np.log10(abs(value))

    def search(self, readings, meter=None, **options):
        return ris.search.find_pattern(
            self.boards,
            meter or self.read,
            FREQUENCY,
            surface=self.surface,
            readings=readings,
            **options,
        )

    def loss_db(self):
        return 20 * np.log10(self.optimum() / abs(self.amplitude()))

    def suppression_db(self):
        return 20 * np.log10(abs(self.direct / self.amplitude()))


def trial(seed, lab, readings, options):
    """Returns the loss or the suppression in dB, the seconds taken, and whether it warned."""
    room, start = Lab(seed=seed, **lab), time.perf_counter()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        result = room.search(readings, seed=seed, **options)
    seconds = time.perf_counter() - start
    figure = room.suppression_db() if options.get("goal") == "min" else room.loss_db()
    return figure, seconds, bool(result.notices)


def median_db(lab, readings, trials, **options):
    return np.median([trial(seed, lab, readings, options)[0] for seed in range(trials)])


SIGHT, RAYLEIGH = {"scene": "sight"}, {"scene": "rayleigh", "direct": 0.2}
NO_DIRECT = {"scene": "rayleigh"}
USUAL = [64, 128, 256, 512]
ROWS = [
    *(
        (f"{name} | {method}", lab, USUAL, TRIALS, {"method": method})
        for name, lab in [
            ("Line of sight", SIGHT),
            ("Rayleigh, with a direct path", RAYLEIGH),
            ("Rayleigh", NO_DIRECT),
        ]
        for method in ("fit", "greedy", "codebook")
    ),
    ("With the phase | fit", NO_DIRECT | {"phase": True}, [64, 128, 288], TRIALS, {}),
    ("Four states | fit", SIGHT | {"levels": 4}, [64, 256], 9, {}),
    ("Four states, Rayleigh | fit", RAYLEIGH | {"levels": 4}, [256, 512, 1024], 9, {}),
    ("Two boards | fit", SIGHT | {"boards": 2}, [128, 256], 9, {}),
    ("Nulling | fit", RAYLEIGH | {"direct": 0.4}, [64, 128, 256], TRIALS, {"goal": "min"}),
    ("4,096 elements | fit", SIGHT | {"side": 64}, [128, 512], 3, {}),
    ("4,096 elements, Rayleigh | fit", RAYLEIGH | {"side": 64}, [8192], 1, {}),
]


def main():
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # Each worker process gets one core.
    with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as pool:
        for name, lab, budgets, trials, options in ROWS:
            cells = []
            for readings in budgets:
                work = functools.partial(trial, lab=lab, readings=readings, options=options)
                figures, seconds, warned = zip(
                    *pool.map(work, range(1000, 1000 + trials)), strict=True
                )
                notices = f", {sum(warned)} warned" * any(warned)
                cells.append(
                    f"{readings}: {np.median(figures):.1f} dB, {np.median(seconds):.1f} s{notices}"
                )
            print("|", name, "|", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
