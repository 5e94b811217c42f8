"""The interface to the medium between the packet blocks, which is simulated or uses radios."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Protocol, runtime_checkable

from gnuradio import gr

from .. import _ris

Port = tuple[gr.basic_block, int]
Progress = Callable[[float], object]  # This callback gets the fraction of the data transferred.


@dataclass(frozen=True)
class Station:
    """The radio that receives: a description of it, and its frequency and sample rate in hertz."""

    hardware: str
    frequency: float
    sample_rate: float


class Medium(Protocol):
    @property
    def format(self) -> _ris.packet_format:
        """The packet format for both ends. A radio may have changed its samples per slot."""

    @property
    def station(self) -> Station | None:
        """The receiving radio, or None if the medium is simulated."""

    @property
    def delay(self) -> float:
        """The medium's delay in samples, not counting GNU Radio's buffers."""

    @property
    def real_time(self) -> bool:
        """Whether slots pass at the packet format's symbol rate."""

    @property
    def tuning_hz(self) -> float:
        """The part of the CFO that the medium has found and removed."""

    def connect(self, flowgraph: gr.top_block, transmitter: gr.block) -> list[Port]:
        """Connects the transmitter, and returns one output port per receive antenna."""

    def faults(self) -> dict[str, int]:
        """Counts the underflows, overflows and other faults of its radios, by name."""

    def advice(self, packet_slots: int) -> str | None:
        """Returns the likely cause of a failed transfer, if the medium knows one."""


@runtime_checkable
class Hardware(Protocol):
    """A medium that must be opened and closed, as `ris.hardware.Radio` is."""

    def _opened(self, format: _ris.packet_format) -> AbstractContextManager[Medium]: ...


class TransmittingSide(Protocol):
    """The transmitting half of a `Medium`, for a link whose receiver runs elsewhere."""

    def connect_transmitter(self, flowgraph: gr.top_block, transmitter: gr.block) -> None: ...

    def faults(self) -> dict[str, int]: ...


class ReceivingSide(Protocol):
    """The receiving half of a `Medium`. Its members have the same meaning as in `Medium`."""

    format: _ris.packet_format
    station: Station

    @property
    def tuning_hz(self) -> float: ...

    def antennas(self) -> list[Port]: ...

    def check_alive(self) -> None:
        """Raises a ConnectionError if the radio has stopped giving samples."""

    def faults(self) -> dict[str, int]: ...

    def advice(self) -> str | None: ...


@runtime_checkable
class Transmitting(Protocol):
    def _transmitting(
        self, format: _ris.packet_format
    ) -> AbstractContextManager[TransmittingSide]: ...


@runtime_checkable
class Receiving(Protocol):
    def _receiving(self, format: _ris.packet_format) -> AbstractContextManager[ReceivingSide]: ...


@runtime_checkable
class LevelChecking(Protocol):
    """A medium that tries patterns on the surface before a transfer, and warns of a wrong level."""

    def check_level(self, csi: _ris.channel_state | None) -> _ris.channel_state | None:
        """Checks the level, and returns the CSI for the transmitter, given the user's `csi`."""


def sample_rate_of(packet_format: _ris.packet_format) -> float:
    return float(packet_format.parameters["symbol_rate"] * packet_format.samples_per_symbol)
