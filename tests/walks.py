"""A user who walks in front of a board, in a model that shares no code with gr-ris.

`./run python tests/walks.py` measures the figures of docs/reference/tracking.md.
"""

import warnings
from dataclasses import dataclass

import numpy as np
from gnuradio import ris

FREQUENCY = 5.5e9
WAVELENGTH = 299_792_458 / FREQUENCY


def place(angle_deg, elevation_deg, distance):
    angle, up = np.radians([angle_deg, elevation_deg])
    return distance * np.array([np.cos(up) * np.cos(angle), np.cos(up) * np.sin(angle), np.sin(up)])


@dataclass
class Walk(ris.hardware.Driver):
    """Acts as both the board and the meter, for a user who first stands and then walks.

    The user stands for `stands` readings, and then moves by `step_deg` in each reading.

    `direct_db` and `noise_db` are relative to the strongest pattern. `scatter_db` is each element's
    scattered power relative to its line-of-sight power. The readings whose numbers are in `blocked`
    are attenuated by 30 dB.
    """

    seed: int
    step_deg: float = 0
    stands: int = 100
    side: int = 16
    levels: int = 2
    direct_db: float = -np.inf
    noise_db: float = -45
    scatter_db: float = -10
    blocked: range = range(0)
    lags: bool = False
    distances: tuple = (2, 6)

    def __post_init__(self):
        self.rng = rng = np.random.default_rng(self.seed)
        self.surface = ris.surface(
            self.side, self.side, phase_levels=self.levels, frequency=FREQUENCY
        )
        self.source, self.user = (
            [rng.uniform(-50, 50), rng.uniform(-10, 10), rng.uniform(*self.distances)]
            for _ in range(2)
        )
        self.step_deg *= -np.sign(self.user[0])
        down, right = (
            (np.indices((self.side, self.side)).reshape(2, -1) - (self.side - 1) / 2)
            * WAVELENGTH
            / 2
        )
        self.elements = np.c_[0 * right, right, -down]
        self.scatter = 1 + self.normal(self.side**2) * 10 ** (self.scatter_db / 20)
        self.states = np.exp(2j * np.pi * np.arange(self.levels) / self.levels)
        self.losses_db, self.angles_deg, self.latest = [], [], -60

    def normal(self, count):
        return self.rng.standard_normal((count, 2)) @ [1, 1j] / np.sqrt(2)

    def set(self, states):
        self.pattern = states

    def read(self):
        if len(self.losses_db) >= self.stands:
            self.step_deg *= -1 if self.user[0] * np.sign(self.step_deg) > 60 else 1
            self.user[0] += self.step_deg
        source, user = place(*self.source), place(*self.user)
        lengths = sum(np.linalg.norm(self.elements - end, axis=1) for end in (source, user))
        paths = self.scatter * np.exp(-2j * np.pi * lengths / WAVELENGTH) / (0.64 * self.side**2)
        direct = 10 ** (self.direct_db / 20) * np.exp(
            -2j * np.pi * np.linalg.norm(source - user) / WAVELENGTH
        )
        # The strongest pattern aligns all paths to some common phase, so try 48 such phases.
        turns = np.exp(2j * np.pi * np.arange(48) / 48)[:, None]
        steps = (
            np.round(np.angle(turns / paths) / (2 * np.pi) * self.levels).astype(int) % self.levels
        )
        best, own = (
            abs(direct + self.states[steps] @ paths).max(),
            direct + self.states[self.pattern] @ paths,
        )
        own *= 10 ** (-1.5 * (len(self.losses_db) in self.blocked))
        self.losses_db.append(20 * np.log10(best / abs(own)))
        self.angles_deg.append(self.user[0])
        own += self.normal(1)[0] * 10 ** (self.noise_db / 20)
        earlier, self.latest = (
            self.latest,
            20 * np.log10(abs(own)) - 40 + 0.2 * self.rng.standard_normal(),
        )
        return earlier if self.lags else self.latest

    def settings(self):
        return {
            "surface": self.surface,
            "source": ris.search.Location(*self.source),
            "seed": self.seed,
        }

    def tracked(self, readings):
        return ris.search.track(self, self.read, FREQUENCY, readings=readings, **self.settings())

    def searched(self, readings):
        return ris.search.find_pattern(
            self, self.read, FREQUENCY, readings=readings, **self.settings()
        )

    def error_deg(self, places):
        """Returns the angle between the user and the nearest of the `places`."""
        truth = place(*self.user[:2], 1)
        cosines = [truth @ place(each.angle_deg, each.elevation_deg, 1) for each in places]
        return np.degrees(np.arccos(min(max(cosines, default=-1), 1)))


CASES = {
    "standing": {},
    "0.1 degrees a reading": {"step_deg": 0.1},
    "0.3 degrees a reading": {"step_deg": 0.3},
    "0.1 from the start": {"step_deg": 0.1, "stands": 0},
    "0.1, direct path -15 dB": {"step_deg": 0.1, "direct_db": -15},
    "0.1, noise -25 dB": {"step_deg": 0.1, "noise_db": -25},
    "0.1, four states": {"step_deg": 0.1, "levels": 4},
}

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print("case: median and worst of the readings to find, the mean loss and the direction's error")
    for name, settings in CASES.items():
        rows = []
        for seed in range(12):
            result = (walk := Walk(seed, **settings)).tracked(800)
            found = (result.found_at or [799])[0]
            rows.append([found, np.mean(walk.losses_db[found:]), walk.error_deg(result.locations)])
        print(name, np.median(rows, 0).round(1), np.max(rows, 0).round(1), flush=True)
    for distances in [(1, 2), (2, 6)]:
        rows = []
        for seed in range(12):
            places = (walk := Walk(seed, distances=distances)).searched(64).locations
            nearest = min(places, key=lambda each: walk.error_deg([each]))
            miss = abs((nearest.distance_m or np.nan) / walk.user[2] - 1)
            rows.append([walk.error_deg(places), len(places), miss])
        error, answers, misses = np.transpose(rows)
        print(
            f"search at {distances} m: worst error {error.max():.1f} degrees, one answer in "
            f"{sum(answers == 1)}, a distance in {np.isfinite(misses).sum()}, off by up to "
            f"{np.nanmax([*misses, 0]):.0%}"
        )
