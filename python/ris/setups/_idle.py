"""Warns about the settings of a `Setup` that have no effect on the command that is run."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from .. import _ris
from .._checks import warn_of_idle
from .._parameter import Heading, Idle, settings_of
from ..files import Elements, read_scene
from ..hardware import driver_class, needs_desk
from ..schemes import FLAT_IN_FREQUENCY
from ._setup import _ELEMENT_SETTINGS, Setup

MOTION = ("doppler", "rotation_rate")
# A desk (an emulated radio and controller) ignores these settings. Its client program sets them.
SET_BY_DESKS_USER = (
    *("receiver_usrp", "tx_gain", "rx_gain", "timing_offset"),
    *("samples_per_symbol", "guard", "sounding_groups"),
)


def warn_of_idle_settings(setup: Setup, job: str, options: Mapping[str, Any]) -> None:
    """Warns about each setting that the user changed, but that has no effect on the command `job`.

    `job` is "link", "transmit", "calibrate" or "desk". `options` holds the values of that command's
    extra flags.
    """
    values = vars(setup) | setup.settings
    known = Setup.parameters(setup.description)
    changed = {each.name for each in known if values.get(each.name, each.default) != each.default}
    changed |= options.keys()
    for reason, *names in _idle(setup, job, options):
        warn_of_idle(reason, **{name: name in changed for name in names})
        changed -= set(names)  # Warn about each setting only once.


def _idle(setup: Setup, job: str, options: Mapping[str, Any]) -> Idle:
    description = setup.description
    is_real = job == "transmit" or (job != "desk" and not setup.is_simulated)
    if job == "transmit" and setup.usrp is None:
        yield "only the receiver samples an external carrier", "samples_per_symbol"
    if job == "transmit" and "return_link" not in options:
        yield "the channel is sounded only with a `return_link`", "sounding_groups"
    if is_real and (setup.describes_channel if job == "transmit" else setup.knows_channel):
        yield "the antennas' gains do not change the patterns", "antenna_gain"
        if not (setup.settings.keys() & {"rician_k", "delay_spread"} or _scene_fades(setup)):
            yield "this channel is not drawn at random", "seed"
    elif is_real:
        headings = (Heading.CHANNEL, Heading.GEOMETRY)
        names = [each.name for each in description._settings() if each.heading in headings]
        names = [name for name in names if name != "scene"]  # A scene also gives the surface.
        yield "this radio's channel is not simulated", *names, "pitch", "seed"
    yield "a packet link estimates its own CSI", "rotation_error"
    if job == "link" and setup.usrp is None and setup.radio is None:
        yield from _idle_in_simulation(setup, options)
        return

    yield "an emulated radio keeps the channel's first draw", *MOTION
    if job in ("link", "transmit"):
        return
    if "channel_file" in setup.settings or _is_line_of_sight(setup):
        yield "this channel is not drawn at random", "seed"
    names = [each.name for each in description.parameters if each.name in setup.settings]
    sizes = _sizes(setup, job) if names else None
    unused = [name for name in names if sizes and sizes == _sizes(setup, job, without=name)]
    if job == "calibrate":
        yield "the test burst carries no data", *unused
        return
    yield "the program that uses the desk has its own settings", *unused, *SET_BY_DESKS_USER
    if not needs_desk(setup.usrp or ""):
        yield "a desk's radio is always of type=virtual", "usrp"
    if "frequency" in setup.settings and _is_flat_in_frequency(setup):
        yield "the program that uses the desk tunes the radio", "frequency"


def _sizes(setup: Setup, job: str, without: str = "") -> list[int] | None:
    """Returns the scheme's sizes that `calibrate` or `desk` uses, or None for invalid settings.

    `without` names a setting to leave at its default.
    """
    settings = {name: value for name, value in setup.settings.items() if name != without}
    try:
        # Warnings about this trial link would not apply to the user's link.
        with warnings.catch_warnings(action="ignore"):
            scheme = replace(setup, settings=settings)._link()[0].scheme
        sizes = [scheme.transmitters, scheme.receivers, scheme.elements]
        if job == "calibrate":
            # The codebook's size matters too, because the controller must store the codebook and
            # keep up with it.
            sizes.append(len(_ris.sender(_ris.packet_format(scheme)).packet(b"", False)[0]))
    except ValueError:
        return None
    return sizes


def _idle_in_simulation(setup: Setup, options: Mapping[str, Any]) -> Idle:
    if _is_line_of_sight(setup):
        yield "a line of sight is the same in every frame", "frame_length"
    elif "frame_length" not in options:
        yield "the channel is drawn only every 2^24 slots: give a shorter `frame_length`", "doppler"
    if _is_flat_in_frequency(setup):
        has_elements = setup.description.elements is not None
        yield FLAT_IN_FREQUENCY if has_elements else "only a radio uses it", "frequency"
        if "delay_spread" not in setup.settings and "record" not in options:
            yield "a flat channel is simulated slot by slot, at any rate", "symbol_rate"


def _is_line_of_sight(setup: Setup) -> bool:
    names = setup.settings.keys()
    if "scene" in names:
        return not _scene_fades(setup)
    return "distance" in names and not names & {"rician_k", "delay_spread"}


def _scene_fades(setup: Setup) -> bool:
    return "scene" in setup.settings and read_scene(setup.settings["scene"]).channel().fades


def _is_flat_in_frequency(setup: Setup) -> bool:
    """Whether neither the channel nor the elements depend on the frequency."""
    names = {each.name for each in settings_of(Elements)} & setup.settings.keys()
    elements = Elements(**{name: setup.settings[name] for name in names})
    if setup.controller and not names & _ELEMENT_SETTINGS:
        elements = replace(elements, board=driver_class(setup.controller).board)
    return not (setup.settings.keys() & {"distance", "scene"} or elements.vary_with_frequency)
