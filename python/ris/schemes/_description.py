"""The base class of a scheme's description, which builds a link from named settings."""

import dataclasses
import functools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from types import MappingProxyType
from typing import Any

import numpy as np

from .. import _ris
from .._checks import warn_of_idle
from .._numerics import Samples
from .._objects import parts_of
from .._parameter import Heading, Idle, Parameter, Setting, settings_of, settings_under
from .._text import listed
from ..files import Reading, named_function
from ..scenes import Scene
from ..theory import EXACT_ML, Averaging, Theory
from ._link_settings import CHANNEL_SOURCES, MIRROR_SETTINGS, LinkSettings, is_scene_key
from ._study_settings import StudySettings

UNIT_CARRIER = "1/N0 for a unit-energy carrier"
AT_EACH_ANTENNA = "signal over noise at each antenna"
IQ_LABELS = ("In phase (carrier amplitudes)", "Quadrature (carrier amplitudes)")
FLAT_IN_FREQUENCY = "there is no `distance`, and the elements are alike at every frequency"
_LONGEST_FRAME = 1 << 24  # In slots.
# If a scheme has its own parameter with one of these names, it replaces the shared setting.
_REPLACEABLE = {"rician_k", "nakagami", "spatial_correlation", "direct_gain", "phase_noise"}


@dataclass(frozen=True)
class Link:
    """A scheme and a channel, with the settings that built them and the definition of their SNR.

    `readings` lists the data that was read from each element file and channel file. `scene` is the
    content of the scene file, if there is one. A sweep encodes the link's bits according to `fec`
    and `block_length`, which take the same values as in `ris.study.sweep`.
    """

    scheme: _ris.scheme
    channel: _ris.channel_model
    parameters: dict[str, Any] = field(default_factory=dict)
    snr_definition: str = UNIT_CARRIER
    readings: Sequence[Reading] = field(default=(), kw_only=True)
    scene: Scene | None = field(default=None, kw_only=True)
    fec: Any = field(default=None, kw_only=True)
    block_length: int | None = field(default=None, kw_only=True)


@dataclass(frozen=True)
class DemoCase:
    """The link that `gr-ris demo` shows for a scheme."""

    title: str
    settings: Mapping[str, Any]
    snr_db: float  # The SNR must be high enough to tell the points apart in the picture.
    curve_snrs_db: Sequence[float]
    # Maps the received samples, shaped (receivers, slots), to the complex points that are plotted.
    to_plane: Callable[[Samples], Samples] = lambda received: np.asarray(received[0])
    axis_labels: tuple[str, str] = IQ_LABELS


class Description:
    """A scheme's name, parameters and defaults: all that gr-ris needs besides its algorithms.

    A subclass sets `name`, `summary` and `parameters`, and implements `make_scheme`. To make the
    commands find the subclass, register it in the entry point group `gnuradio.ris.schemes`.

    name: the NAME in `gr-ris ber NAME`. The scheme that `make_scheme` returns has the same name.
    summary, example: a one-sentence description and some example flags, for --help.
    parameters: the keyword arguments of `make_scheme`, which a recording stores. With a channel
        file or a scene, a parameter called `antennas` defaults to its number of transmitters. With
        a channel file, one called `receivers` defaults to its number of receivers.
    published: the value that the scheme's paper or patent uses, for each parameter whose default
        differs. --as-published selects these values, and results with other values are marked as a
        variant.
    channel_parameters: the additional keyword arguments of `make_channel`.
    elements, polarizations: the size of the default surface. With RF mirrors, `elements` is None.
    frame_symbols: the default number of symbols per channel draw in a sweep.
    sweep_snrs_db: the default SNRs of a sweep.
    link_snr_db: an SNR at which packets are delivered reliably on the default channel.
    snr_definition: what the SNR means on the default channel.
    """

    name: str
    summary = ""
    example = ""
    parameters: Sequence[Parameter] = ()
    published: Mapping[str, Any] = MappingProxyType({})
    channel_parameters: Sequence[Parameter] = ()
    elements: int | None = 64
    polarizations = 1
    frame_symbols = 64
    sweep_snrs_db: Sequence[float] = range(-30, 11, 5)
    link_snr_db: float = 10
    snr_definition = UNIT_CARRIER
    _demo: DemoCase
    # A recording from an earlier release may lack these parameters, and is still valid.
    _added_later: Sequence[str] = ()

    def make_scheme(self, surface: Any, **parameters: Any) -> _ris.scheme:
        """Makes the scheme from a value for each of its `parameters`.

        `surface` is a `ris.surface`, or None for a scheme that uses RF mirrors.
        """
        raise NotImplementedError(f"{type(self).__name__} has no make_scheme method")

    def make_channel(self, scheme: Any, **settings: Any) -> _ris.channel_model:
        """Makes the scheme's default channel. This base version has Rayleigh fading on both hops.

        `settings` has each of `channel_parameters`, `frame_length` in slots and `seed`. If the user
        gave them, it also has `doppler_per_frame`, `delay_spread` and `delay_profile`.
        """
        return _ris.fading_channel(
            scheme.surface, transmitters=scheme.transmitters, receivers=scheme.receivers, **settings
        )

    def theory(self, scheme: Any, channel: _ris.channel_model) -> Theory | Averaging | None:
        """Returns the `Theory` that a sweep shows beside its measurement, or None if there is none.

        By default, the sweep computes the exact ML error rate, averaged over channel draws.
        """
        return EXACT_ML

    def link(self, *, frame_length: int | None = None, seed: int = 1, **settings: Any) -> Link:
        """Builds the link that `gr-ris ber NAME` measures.

        Each keyword in `settings` is one of that command's flags: --ris-bits becomes `ris_bits`.
        With a `scene`, a keyword may also be one of its keys, such as "paths.direct.gain_db".
        For a packet link, `delay_spread` and `delay_profile` may be given too.
        `frame_length` is the number of symbols per channel draw, and defaults to `frame_symbols`.
        This method can be passed to `ris.study.sweep` as its `link` argument.

        A setting that has no effect in combination with the others gives a warning.
        """
        symbols = self.frame_symbols if frame_length is None else frame_length
        known = [each for each in self._study_settings() if each.name in settings]
        values = ((each, settings.pop(each.name)) for each in known)
        given = {each.name: each._converted(value) for each, value in values if value is not None}
        study = StudySettings(**given)
        defaults = self.published if study.as_published else {}
        link = self._link(symbols, seed, settings, defaults, is_swept=True)
        if study.as_published:
            self._check_published(link, settings)
        scheme, channel = link.scheme, link.channel
        if study.own_detector is not None:
            scheme = _ris.with_detector(
                scheme, named_function("own_detector", study.own_detector, "csi", "received")
            )
        if study.pilots is not None:
            channel = _ris.imperfect_csi(channel, pilots=study.pilots)
        named = {"own_detector": study.own_detector} if study.own_detector else {}
        return dataclasses.replace(
            link,
            scheme=scheme,
            channel=channel,
            parameters=link.parameters | named,
            fec=given.get("fec"),
            block_length=study.block_length,
        )

    def _check_published(self, link: Link, given: Mapping[str, Any]) -> None:
        if departures := self._departures(link.parameters):
            raise ValueError(
                f"`as_published` cannot go with {listed(departures)}: the source lacks that"
            )
        replaced = (each for each in self.parameters if each.name in self.published.keys() - given)
        usual = self._parameters_of(link) | {each.name: each.default for each in replaced}
        sender, _ = parts_of(self._scheme(link.scheme.surface, dict(usual)))
        if not self._departures(usual | self._left_to_channel(sender, link.channel)):
            warn_of_idle("this form of the scheme is the source's own anyway", as_published=True)

    def _departures(self, parameters: Mapping[str, Any]) -> list[str]:
        """Lists how a scheme with these parameters differs from its published form."""
        differing = (name for name, value in self.published.items() if parameters[name] != value)
        return [f"{name.replace('_', ' ')} {parameters[name]}" for name in differing]

    def _own_rules(self, parameters: Mapping[str, Any]) -> list[str]:
        """Lists the options in use that the publication allows, but leaves to gr-ris to define."""
        return []

    def _title(self, parameters: Mapping[str, Any]) -> str:
        """Returns the scheme's name in a legend."""
        return self.name

    def _own_names(self) -> set[str]:
        return {each.name for each in [*self.parameters, *self.channel_parameters]}

    def _study_settings(self) -> list[Setting]:
        return [each for each in settings_of(StudySettings) if each.name not in self._own_names()]

    def _settings(self) -> list[Setting]:
        """Lists the parameters of the scheme and its channel, and the shared ones that apply."""
        shared = {each.name: each for each in settings_of(LinkSettings)}
        size = f"{shared['elements'].help}  [default: {self.elements}]"
        shared["elements"] = dataclasses.replace(shared["elements"], help=size)
        names = MIRROR_SETTINGS if self.elements is None else ["elements", "rows", *shared]
        replaced = _REPLACEABLE & self._own_names()
        return [
            *settings_under(Heading.SCHEME, self.parameters),
            *settings_under(Heading.CHANNEL, self.channel_parameters),
            *(shared[name] for name in dict.fromkeys(names) if name not in replaced),
        ]

    def _link(
        self,
        symbols: int | None,
        seed: int,
        settings: Mapping[str, Any],
        defaults: Mapping[str, Any] = MappingProxyType({}),
        is_swept: bool = False,
    ) -> Link:
        """Builds a link with `symbols` symbols per frame.

        If `symbols` is None, the frame has the maximum length, which a packet link needs.
        `defaults` overrides the defaults of the scheme's parameters. `is_swept` marks a link for a
        BER sweep, and adds warnings about the settings that a sweep ignores.
        """
        known = {parameter.name: parameter for parameter in self._settings()}
        changes = {name: value for name, value in settings.items() if is_scene_key(name)}
        settings = {name: value for name, value in settings.items() if name not in changes}
        for name in settings.keys() - known.keys():
            raise ValueError(f"{self.name} has no setting `{name}`: it has {', '.join(known)}")
        given = {name: known[name]._converted(value) for name, value in settings.items()}
        changed = {name for name, value in given.items() if value != known[name].default}
        given = {**defaults, **given}
        parameters, channel_settings = (
            {each.name: given.pop(each.name, each._converted(each.default)) for each in group}
            for group in (self.parameters, self.channel_parameters)
        )
        shared = LinkSettings(**given, changes=changes)
        if "antennas" in parameters and "antennas" not in settings and shared.file_transmitters:
            parameters["antennas"] = shared.file_transmitters
        if "receivers" in parameters and "receivers" not in settings and shared.file_receivers:
            parameters["receivers"] = shared.file_receivers

        surface = shared.surface(self.elements, self.polarizations) if self.elements else None
        scheme = self._scheme(surface, parameters)
        slots = _LONGEST_FRAME if symbols is None else scheme.frame_length(symbols)
        frames = {"frame_length": slots, "seed": seed}
        channel, channel_settings = self._channel(shared, scheme, frames, channel_settings)
        sender: Any = parts_of(scheme)[0]
        recorded = shared.recorded(surface) | sender.parameters | channel_settings
        definition = UNIT_CARRIER if shared.replaces_channel else self.snr_definition
        link = Link(
            scheme, channel, recorded, definition, readings=shared.readings, scene=shared.file_scene
        )
        idle = [*self._idle(link), *(self._idle_in_sweep(link, shared) if is_swept else ())]
        for reason, *names in idle:
            warn_of_idle(reason, **{name: name in changed for name in names})
        return link

    def _left_to_channel(self, scheme: Any, channel: _ris.channel_model) -> dict[str, Any]:
        """Returns the values that this channel implies for the parameters that were left unset."""
        return {}

    def _idle(self, link: Link) -> Idle:
        """Yields (reason, *names) for settings that have no effect on this link, in any use."""
        yield from ()

    def _idle_in_sweep(self, link: Link, shared: LinkSettings) -> Idle:
        """Yields (reason, *names) for settings that do not affect the error rate in a sweep."""
        surface = link.scheme.surface
        # A custom scheme is skipped too, because it may use any property of its surface.
        if (
            not surface
            or shared.distance
            or shared.scene
            or isinstance(parts_of(link.scheme)[0], _ris.custom_scheme)
        ):
            return
        if shared.spatial_correlation:
            if not (shared.pitch or shared.board or shared.vary_with_frequency):
                yield "the `pitch` is half a wavelength at any frequency", "frequency"
            if surface.rows == 1 and not (shared.pitch or shared.board):
                yield "one row at half a wavelength is uncorrelated", "spatial_correlation"
            return
        if shared.frequency and not shared.vary_with_frequency:
            yield FLAT_IN_FREQUENCY, "frequency"
        rows = shared.default_rows(surface.elements, surface.polarizations)
        if surface.rows != rows:
            usual = shared.grid(rows, surface.elements // rows, surface.polarizations)
            schemes = link.scheme, self._scheme(usual, self._parameters_of(link))
            if np.array_equal(*(s._design(link.channel.state()).element_groups for s in schemes)):
                yield (
                    "there is no `distance`, and the elements are grouped alike either way",
                    "rows",
                )

    def _parameters_of(self, link: Link) -> dict[str, Any]:
        return {each.name: link.parameters[each.name] for each in self.parameters}

    def _scheme(self, surface: _ris.surface | None, parameters: dict[str, Any]) -> Any:
        """Calls `make_scheme`, and checks the result.

        A custom scheme is given a `parameters` attribute, to match the built-in schemes.
        """
        scheme: Any = self.make_scheme(surface, **parameters)
        if not isinstance(scheme, _ris.scheme) or scheme.name != self.name:
            raise ValueError(f"make_scheme must return a scheme with the name {self.name!r}")
        if isinstance(sender := parts_of(scheme)[0], _ris.custom_scheme):
            vars(sender).update(parameters=parameters, _description=self)
        return scheme

    def _channel(
        self,
        shared: LinkSettings,
        scheme: _ris.scheme,
        frames: dict[str, int],
        settings: dict[str, Any],
    ) -> tuple[_ris.channel_model, dict[str, Any]]:
        """Returns the channel, and the channel settings to store in a sweep's results."""
        if shared.replaces_channel:
            self._refuse_changed(settings)
            settings = {}
        default = functools.partial(self.make_channel, scheme, **settings)
        return shared.channel(scheme, default, frames), settings

    def _refuse_changed(self, settings: Mapping[str, Any]) -> None:
        """Raises a ValueError if any of `channel_parameters` differs from its default."""
        for each in self.channel_parameters:
            if settings.get(each.name, each.default) != each.default:
                raise ValueError(
                    f"`{each.name}` is for the scheme's own channel, not for `channel_file`, "
                    "`scene` or `distance`"
                )

    def _path_loss_db(self, link: Link) -> int:
        """Returns the loss in dB of the link's channel, relative to the scheme's default channel.

        The loss is 0 unless the link uses a channel file or a scene.
        """
        if not link.parameters.keys() & CHANNEL_SOURCES:
            return 0
        default, given = (
            max(abs(each.channel.state(k).cascade).sum(1).max() for k in range(8))
            for each in (self.link(), link)
        )
        return round(20 * math.log10(default / max(given, 1e-20)))
