"""Measuring a sequencer's clock rate and counting its missed bursts, from its answers."""

from ._protocol import Answer

# A measured clock rate is discarded if its relative error exceeds this, because the edges that gave
# it cannot be the expected ones.
_LARGEST_ERROR = 1e-3


class Tally:
    """Compares the edges that the radio was told to give with those that the sequencer reports.

    `hertz` is the sequencer's clock rate, measured against the radio's clock. The two crystals
    differ by tens of ppm, so the rate is estimated from the cycles between two bursts' edges.
    """

    def __init__(self, answer: Answer) -> None:
        self._answer = answer
        self.hertz = float(answer.build.clock_hz)
        self.missed_edges = self.stray_edges = self.underruns = 0
        self._due: list[float] = []
        # This maps each burst's number to the time of its trigger edge on the radio's clock.
        self._edge_of: dict[int, float] = {}
        self._reference: tuple[float, int] | None = None

    def expect(self, number: int, edge: float) -> None:
        """Records that burst `number` will be triggered at the time `edge` on the radio's clock."""
        self._edge_of[number] = edge
        self._due.append(edge)

    def update(self, answer: Answer, earliest: float, latest: float) -> None:
        """Updates the counts from an answer sent between radio times `earliest` and `latest`."""
        edges = (answer.edges - self._answer.edges) % 2**16
        bursts = (answer.bursts - self._answer.bursts) % 2**16
        certain, possible = (sum(edge < t for edge in self._due) for t in (earliest, latest))
        ours = min(edges, possible)
        self._answer, self._due = answer, self._due[max(certain, ours) :]
        self.missed_edges += max(certain - edges, 0)
        self.stray_edges += edges - ours
        self.underruns += max(ours - bursts, 0)
        if bursts and answer.number in self._edge_of:
            self._measure(self._edge_of[answer.number], answer.start_tick)

    def _measure(self, edge: float, tick: int) -> None:
        before, self._reference = self._reference, (edge, tick)
        if before and (seconds := edge - before[0]) > 0:
            # The tick counter wraps at 2^32. The nominal clock rate gives the number of wraps.
            nominal = seconds * self._answer.build.clock_hz
            excess = (tick - before[1] - nominal + 2**31) % 2**32 - 2**31
            if abs(excess / nominal) < _LARGEST_ERROR:
                self.hertz = (nominal + excess) / seconds
