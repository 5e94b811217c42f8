"""What a sequencer's answers tell about its clock and about the bursts that it missed."""

from ._protocol import Answer

_LARGEST_ERROR = (
    1e-3  # Beyond this, the two edges cannot be those of the bursts that were expected.
)
_LONGEST_BASELINE = 10  # In seconds.


class Tally:
    """Compares the edges that the radio was told to give with those that the sequencer reports.

    `hertz` is the sequencer's clock in cycles per second of the radio's time. Two crystals differ
    by tens of ppm, so it is measured from the cycles between the edges of two bursts.
    """

    def __init__(self, answer: Answer) -> None:
        self._answer = answer
        self.hertz, self.has_measured = float(answer.build.clock_hz), False
        self.missed_edges = self.underruns = 0
        self._due: list[float] = []
        self._edge_of: dict[int, float] = {}  # This has the radio's time for each burst number.
        self._reference: tuple[float, int] | None = None

    def expect(self, number: int, edge: float) -> None:
        """Notes that the burst `number` gets its edge at that time on the radio's clock."""
        self._edge_of[number] = edge
        self._due.append(edge)

    def update(self, answer: Answer, asked_at: float) -> None:
        """Takes the answer to a frame that was sent at `asked_at` on the radio's clock."""
        edges = (answer.edges - self._answer.edges) % 2**16
        bursts = (answer.bursts - self._answer.bursts) % 2**16
        passed = sum(edge < asked_at for edge in self._due)
        self._answer, self._due = answer, self._due[max(passed, edges) :]
        self.missed_edges += max(passed - edges, 0)
        self.underruns += edges - bursts
        if bursts and answer.number in self._edge_of:
            self._measure(self._edge_of[answer.number], answer.start_tick)

    def _measure(self, edge: float, tick: int) -> None:
        before, self._reference = self._reference, (edge, tick)
        if before and 0 < (seconds := edge - before[0]) < _LONGEST_BASELINE:
            hertz = (tick - before[1]) % 2**32 / seconds
            if abs(hertz / self._answer.build.clock_hz - 1) < _LARGEST_ERROR:
                self.hertz, self.has_measured = hertz, True
