"""Selecting a USRP's clock and time sources, and waiting for the radio to lock to them."""

import time
from collections.abc import Callable
from typing import Any

# The lock timeout is long because a B200mini disciplines its oscillator slowly.
_REFERENCE_SECONDS = 15
_OSCILLATOR_SECONDS = 2
_ON_BOARD = ("internal", "mboard")


def lock_to_references(
    radio: Any, name: str, clock_source: str | None, time_source: str | None
) -> None:
    """Selects the given clock and time sources on a gr-uhd block, and waits for reference lock.

    `name` is the radio's model. A ValueError means that the radio does not have these sources, and
    a ConnectionError that it did not lock.
    """
    sources = {"clock": clock_source, "time": time_source}
    wanted = {kind: source for kind, source in sources.items() if source}
    for board in range(radio.get_num_mboards()):
        for kind, source in wanted.items():
            if source not in (known := getattr(radio, f"get_{kind}_sources")(board)):
                raise ValueError(
                    f"the {name} has no `{kind}_source` {source!r}: it has {', '.join(known)}"
                )
        for kind, source in wanted.items():
            _set_source(radio, name, board, kind, source)
        # If the clock and time sources are incompatible, an N3xx or X4xx silently changes one.
        if clock_source and (actual := radio.get_clock_source(board)) != clock_source:
            raise ValueError(
                f"with the `time_source` {time_source}, the {name} needs the `clock_source` "
                f"{actual}, and not {clock_source}"
            )
        _wait_for_reference(radio, name, board)


def synchronise_to_pps(radio: Any, name: str, time_source: str | None) -> None:
    """Resets the radio's time to zero at a PPS edge, if an outside time source is given."""
    if not time_source or time_source in ("none", *_ON_BOARD):
        return
    from gnuradio import uhd

    try:
        radio.set_time_unknown_pps(uhd.time_spec(0.0))
    except RuntimeError as error:
        raise _no_pps(name, time_source, str(error).splitlines()[0]) from None


def wait_for_oscillator(radio: Any, name: str, channel: int) -> None:
    def is_locked() -> Any:
        return radio.get_sensor("lo_locked", channel).to_bool()

    has_sensor = "lo_locked" in radio.get_sensor_names(channel)
    if has_sensor and not _within(_OSCILLATOR_SECONDS, is_locked):
        raise ConnectionError(
            f"the {name}'s local oscillator did not lock at {radio.get_center_freq(channel):g} Hz "
            f"within {_OSCILLATOR_SECONDS:g} s: check its reference, or try another frequency"
        )


def _set_source(radio: Any, name: str, board: int, kind: str, source: str) -> None:
    # Setting the same source again would reset the clocks, and disturb any block that already has
    # the radio open.
    if getattr(radio, f"get_{kind}_source")(board) == source:
        return
    try:
        getattr(radio, f"set_{kind}_source")(source, board)
    except RuntimeError as error:
        # gr-uhd turns each of UHD's exceptions into a RuntimeError that starts with UHD's type.
        if str(error).startswith(("ValueError", "LookupError")):
            raise ValueError(f"the {name} refuses the `{kind}_source` {source}: {error}") from None
        if kind == "time":
            raise _no_pps(name, source, str(error)) from None
        raise _not_locked(name, source, str(error)) from None


def _wait_for_reference(radio: Any, name: str, board: int) -> None:
    source = radio.get_clock_source(board)
    sensor = "mimo_locked" if source == "mimo" else "ref_locked"
    if source in _ON_BOARD or sensor not in radio.get_mboard_sensor_names(board):
        return
    if not _within(_REFERENCE_SECONDS, lambda: radio.get_mboard_sensor(sensor, board).to_bool()):
        raise _not_locked(name, source, f"it was given {_REFERENCE_SECONDS:g} s")


def _not_locked(name: str, source: str, detail: str) -> ConnectionError:
    check = "that a GPSDO is fitted" if source == "gpsdo" else "the 10 MHz signal at REF IN"
    return ConnectionError(
        f"the {name} did not lock to its {source} reference: check {check} ({detail})"
    )


def _no_pps(name: str, source: str, detail: str) -> ConnectionError:
    check = "that a GPSDO is fitted" if source == "gpsdo" else "the cables at PPS IN and REF IN"
    return ConnectionError(
        f"the {name} gets no pulse per second from its {source} source: check {check} ({detail})"
    )


def _within(seconds: float, is_true: Callable[[], object]) -> bool:
    deadline = time.monotonic() + seconds
    while not is_true():
        if time.monotonic() > deadline:
            return False
        time.sleep(0.02)
    return True
