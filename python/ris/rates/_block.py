"""The precoder block, which applies a rate-optimized precoder and pattern in a flowgraph."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pmt

from .._checks import check_choice, check_range
from .._numerics import Samples, amplitude_db
from ..blocks import PythonBlock
from ._design import Design
from ._downlink import Source, as_downlink
from ._methods import METHODS, Algorithm, Method, Recipe

_PATTERN = pmt.intern("ris_pattern")


class _Plan(NamedTuple):
    method: Method
    snr_db: float


class _Setting(NamedTuple):
    """The precoder and the pattern for one frame. The precoding `matrix` has a norm of 1."""

    plan: _Plan
    frame: int
    matrix: Samples
    pattern: Samples
    sinr_db: list[float]


class precoder(PythonBlock):
    """Precodes the users' streams for a base station, and sets the pattern of a `reflector`.

    It has one complex input for each stream, and one output for each transmit antenna. Inputs of
    unit power give a total output power of 1. Give the reflector the same `channel` and `snr_db`.
    Each frame gets its own design, whose pattern is sent as a ris_pattern tag on the first output.

    channel: a channel model, a scene or a `ris.rates.Downlink`. Its `frame_length` counts samples.
    snr_db: the transmit power over the noise power.
    method: "joint", "random", "none" or an algorithm of your own, as in `ris.study.sweep_rate`. It
        may also be a `ris.rates.Design`, whose frames are then played in turn.
    objective: "sum" or "min", as in `ris.rates.design`.
    zero_forcing: whether to use a zero-forcing precoder instead of the best linear one.
    """

    def __init__(
        self,
        channel: Source,
        snr_db: float,
        method: str | Algorithm | Design = "joint",
        *,
        objective: str = "sum",
        zero_forcing: bool = False,
    ) -> None:
        self._arguments: dict[str, Any] = {
            "channel": channel,
            "snr_db": snr_db,
            "method": method,
            "objective": objective,
            "zero_forcing": zero_forcing,
        }
        self._plan = _plan_of(**self._arguments)
        self._setting, self._is_tagged = _setting_of(self._plan, 0), False
        transmitters, streams = self._setting.matrix.shape
        super().__init__("ris_precoder", [np.complex64] * streams, [np.complex64] * transmitters)

    def sinr_db(self) -> list[float]:
        """Returns the SINR that is predicted for each user, in the latest frame that was sent."""
        return self._setting.sinr_db

    def set_channel(self, channel: Source) -> None:
        """Designs for another channel, with the same numbers of antennas and streams."""
        self._change(channel=channel)

    def set_snr_db(self, snr_db: float) -> None:
        """Designs for another SNR."""
        self._change(snr_db=snr_db)

    def set_method(self, method: str | Algorithm | Design) -> None:
        """Changes the design method. With "none", the surface reflects nothing."""
        self._change(method=method)

    def set_objective(self, objective: str) -> None:
        """Designs for another objective."""
        self._change(objective=objective)

    def set_zero_forcing(self, zero_forcing: bool) -> None:
        """Switches between zero forcing and the best linear precoder."""
        self._change(zero_forcing=zero_forcing)

    def _change(self, **changes: Any) -> None:
        """Applies new settings. If one is refused, the block keeps all of its old settings."""
        plan = _plan_of(**self._arguments | changes)
        self._checked(_setting_of(plan, self._setting.frame))
        self._arguments, self._plan = self._arguments | changes, plan

    def _checked(self, setting: _Setting) -> _Setting:
        if setting.matrix.shape != self._setting.matrix.shape:
            raise ValueError(
                f"the block has (antennas, streams) = {self._setting.matrix.shape}, but this "
                f"design has {setting.matrix.shape}"
            )
        return setting

    def work(self, input_items: Sequence[Samples], output_items: Sequence[Samples]) -> int:
        plan, first, count = self._plan, self.nitems_written(0), len(output_items[0])
        frame, length = 0, plan.method.downlink.channel.frame_length
        if plan.method.is_random or callable(plan.method.how):
            frame, count = first // length, min(count, length - first % length)
        if self._setting.plan is not plan or self._setting.frame != frame:
            try:
                self._setting, self._is_tagged = self._checked(_setting_of(plan, frame)), False
            except Exception as error:  # A user's algorithm may raise anything.
                return self._fail(error)
        if not self._is_tagged:
            self.add_item_tag(0, first, _PATTERN, pmt.to_pmt(self._setting.pattern))
            self._is_tagged = True
        streams = np.array([each[:count] for each in input_items])
        for output, sent in zip(output_items, self._setting.matrix @ streams, strict=True):
            output[:count] = sent
        return count


def _plan_of(
    channel: Source, snr_db: float, method: Any, objective: str, zero_forcing: bool
) -> _Plan:
    downlink = as_downlink(channel)
    if downlink.offsets_hz:
        raise ValueError(
            "the block has one precoder for its whole band, so `channel` cannot have subcarriers"
        )
    check_range("snr_db", snr_db, -300, 600)
    if isinstance(method, Design):
        method = _played(method)
    elif not callable(method):
        check_choice("method", method, METHODS)
    recipe = Recipe(objective, "zf" if zero_forcing else "mmse")
    return _Plan(Method(downlink, method, recipe, None), snr_db)


def _played(design: Design) -> Algorithm:
    def saved(draws: Any, snr_db: float) -> Design:
        frames = np.array(draws.frames) % len(design.coefficients)
        return Design(design.coefficients[frames], design.precoder[frames])

    return saved


def _setting_of(plan: _Plan, frame: int) -> _Setting:
    measured: Any = plan.method.measure(range(frame, frame + 1), plan.snr_db, keeps_design=True)
    [pattern], [matrix] = measured.design
    matrix = (matrix * 10 ** (-plan.snr_db / 20)).astype(np.complex64)
    return _Setting(plan, frame, matrix, pattern, amplitude_db(measured.sinrs[0] ** 0.5).tolist())
