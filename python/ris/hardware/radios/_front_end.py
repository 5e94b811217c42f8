"""Opening and tuning the transmitting or the receiving side of a USRP, through gr-uhd."""

import contextlib
import ctypes
import difflib
import gc
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ... import _ris
from ..._checks import check_range, check_type
from .._models import Model, device_keys, model_of
from ._locking import lock_to_references, synchronise_to_pps, wait_for_oscillator
from ._sample_rate import Stream, set_sample_rate

BURST_LENGTH_TAG = "ris_burst_samples"
_HIGHEST_B2XX_CLOCK = 61.44e6  # A B210's two channels share this master clock.
_VIRTUAL_MODULE = Path(_ris.__file__).with_name("libvirtual_usrp.so")
_VIRTUAL_KEYS = ("model", "master_clock_rate", "serial", "loss", "fault", "depth", "extra_delay")


def _warn_of_misspelt(keys: dict[str, str]) -> None:
    """Warns of likely typing errors, since UHD ignores any argument that it does not know."""
    for key in sorted(keys.keys() - set(_VIRTUAL_KEYS)):
        for meant in difflib.get_close_matches(key, _VIRTUAL_KEYS, 1, 0.75):
            warnings.warn(f"the virtual USRP ignores {key!r}: did you mean {meant}?", stacklevel=1)


@dataclass(frozen=True)
class FrontEnd:
    """The settings of one side of a USRP. `direction` is "TX" or "RX".

    If the radio does not support a setting, UHD silently substitutes another value or fails later.
    `open` instead raises a ValueError, before anything is transmitted.
    """

    direction: str
    args: str
    frequency: float
    gain_db: float
    antenna: str | None
    subdev: str | None
    clock_source: str | None
    time_source: str | None

    def open(self, stream: Stream) -> tuple[Any, list[str]]:
        """Returns a `uhd.usrp_sink` or `uhd.usrp_source` that is tuned, locked and ready to stream.

        It also returns the name of each channel's front end. The block has one spare channel if the
        radio cannot combine one channel in this direction with two in the other, as on a B210.
        """
        self._check()
        antennas = stream.transmitters, stream.receivers
        used, other_way = antennas if self.direction == "TX" else antennas[::-1]
        with self._errors_explained("cannot open the radio"):
            radio = self._block(list(range(used)), stream.in_bursts)
            model, boards = model_of(radio), range(radio.get_num_mboards())
            front_ends = [name for k in boards for name in radio.get_subdev_spec(k).split()]
            channels = self._channels(model, front_ends, used)
            if model.paired_channels and used == 1 and other_way > 1:
                channels.append(1 - channels[0])
            if channels != list(range(used)):
                # The first block keeps the device open while this one replaces it.
                radio = self._block(channels, stream.in_bursts)
            self._check_master_clock(radio, model, len(channels), stream)
            self._choose_antennas(radio, model, used)
            lock_to_references(radio, model.name, self.clock_source, self.time_source)
            set_sample_rate(radio, model, stream)
        # Tune only after creating the streamer, because that may change a B210's master clock.
        self._make_streamer(radio, stream.in_bursts)
        with self._errors_explained("cannot tune the radio"):
            for channel in range(len(channels)):
                self._tune(radio, model, channel)
                lowest = radio.get_gain_range(channel).start()
                self._set_gain(radio, model, channel, self.gain_db if channel < used else lowest)
            synchronise_to_pps(radio, model.name, self.time_source)
        return radio, [front_ends[channel] for channel in channels]

    def changed(self, radio: Any, channels: int, used: int, settings: dict[str, Any]) -> "FrontEnd":
        """Changes an open radio's gain or frequency, and returns the updated `FrontEnd`.

        If the radio does not support the new value, the old one is restored and a ValueError is
        raised. The radio has `channels` open channels, of which the first `used` carry a signal.
        """
        new, model = replace(self, **settings), model_of(radio)
        check_type("gain_db", new.gain_db)
        # UHD would silently clamp a frequency that is outside this range.
        band = radio.get_freq_range(0)
        check_range("frequency", new.frequency, max(band.start(), 1), band.stop(), "hertz")

        def apply(side: FrontEnd) -> None:
            with self._errors_explained("cannot tune the radio"):
                for channel in range(channels if "frequency" in settings else 0):
                    side._tune(radio, model, channel)
                for channel in range(used):
                    side._set_gain(radio, model, channel, side.gain_db)

        try:
            apply(new)
        except ValueError:
            apply(self)
            raise
        return new

    def _check(self) -> None:
        keys = device_keys(self.args)
        naming = ("type", "addr", "addr0", "serial", "name", "resource")
        if not any(map(keys.get, naming)):
            raise ValueError(
                "`usrp` must name the device, as in type=b200 or addr=192.168.10.2, but is "
                f"{self.args!r}"
            )
        if keys.get("type") == "virtual":
            _warn_of_misspelt(keys)
        if not self.frequency:
            raise ValueError("a radio needs an explicit `frequency`, in hertz")
        for name in ("antenna", "subdev", "clock_source", "time_source"):
            check_type(name, getattr(self, name) or "", str, "text")

    def _block(self, channels: list[int], in_bursts: bool) -> Any:
        from gnuradio import uhd

        if device_keys(self.args).get("type") == "virtual":
            if not _VIRTUAL_MODULE.exists():
                raise OSError("the virtual USRP was not built: install libuhd-dev, and rebuild")
            ctypes.CDLL(str(_VIRTUAL_MODULE))
        stream = uhd.stream_args("fc32", channels=channels)
        if self.direction == "RX":
            return uhd.usrp_source(self.args, stream)
        # A sink with a length tag sends nothing at start-up. Without one, it would begin a burst.
        return uhd.usrp_sink(self.args, stream, BURST_LENGTH_TAG if in_bursts else "")

    def _channels(self, model: Model, front_ends: list[str], needed: int) -> list[int]:
        """Returns the numbers of the channels to stream, which `subdev` chooses from `front_ends`.

        UHD's `set_subdev_spec` is avoided because of two problems on the X300 and later models. The
        call fails once the other direction has a streamer. Also, the GPIO pins ignore command times
        if the specification omits A:0.
        """
        has = f"the {model.name} has"
        if (count := len(front_ends)) < needed:
            raise ValueError(
                f"{has} {count} {self.direction} channel{'s' * (count != 1)}, but this link needs "
                f"{needed}: choose a scheme or a number of antennas that needs at most {count}, or "
                f"use {'a B210' if needed == 2 else 'an N310 or an X410'}"
            )
        if not self.subdev:
            return list(range(needed))
        names = self.subdev.split()
        for name in set(names) - set(front_ends):
            raise ValueError(
                f"{has} no {self.direction} sub-device {name!r}: it has {', '.join(front_ends)}"
            )
        # With several motherboards, a name such as A:0 selects that front end on each of them.
        chosen = [k for name in names for k, each in enumerate(front_ends) if each == name]
        if len(set(chosen[:needed])) < needed:
            raise ValueError(
                f"this link needs {needed} {self.direction} channels, but the sub-device "
                f"{self.subdev!r} has fewer: list one for each, as in "
                f"{' '.join(front_ends[:needed])!r}"
            )
        return chosen[:needed]

    def _check_master_clock(self, radio: Any, model: Model, channels: int, stream: Stream) -> None:
        """Refuses a clock or a sample rate that a B2xx cannot have with that many channels."""
        if not model.automatic_clock:
            return
        highest, with_two = _HIGHEST_B2XX_CLOCK / channels, "with two channels, " * (channels == 2)
        if "master_clock_rate" in device_keys(self.args):
            if radio.get_clock_rate(0) > highest + 1:
                raise ValueError(
                    f"{with_two}the {model.name}'s master_clock_rate can be at most {highest:g}: "
                    "leave it out, and the radio chooses its own"
                )
        elif (wanted := stream.symbol_rate * stream.samples_per_slot) > highest:
            raise ValueError(
                f"{with_two}the {model.name} cannot run at {wanted:g} samples a second, which is "
                f"`symbol_rate` x `samples_per_symbol`: its highest is {highest:g}"
            )

    def _choose_antennas(self, radio: Any, model: Model, used: int) -> None:
        if not self.antenna:
            return
        ports = [port.strip() for port in self.antenna.split(",")]
        if len(ports) not in (1, used):
            raise ValueError(
                f"the {self.direction} antenna {self.antenna!r} must be one port, or one for each "
                f"of the link's {used} {self.direction} channels"
            )
        for channel, port in enumerate(ports * (used // len(ports))):
            if port not in (known := radio.get_antennas(channel)):
                raise ValueError(
                    f"the {model.name} has no {self.direction} antenna {port!r}: it has "
                    f"{', '.join(known)}"
                )
            radio.set_antenna(port, channel)

    def _set_gain(self, radio: Any, model: Model, channel: int, gain_db: float) -> None:
        gains = radio.get_gain_range(channel)
        lowest, highest = gains.start(), gains.stop()
        if lowest <= gain_db <= highest:
            radio.set_gain(gain_db, channel)
            if radio.get_gain(channel) >= gain_db - 1:
                return
            # At low frequencies, an X410's maximum gain is lower than the range that it reports.
            highest = radio.get_gain(channel)
        raise ValueError(
            f"the {model.name}'s {self.direction} gain goes from {lowest:g} to {highest:g} dB, but "
            f"not to {gain_db:g}"
        )

    def _make_streamer(self, radio: Any, in_bursts: bool) -> None:
        """Starts the block once, so that gr-uhd creates its streamer now and any error is raised.

        The same error would hang the flowgraph if it occurred when the flowgraph starts.
        """
        gc.collect()  # An unreferenced block holds its channels until it is collected.
        try:
            radio.start()
            if self.direction == "RX" or not in_bursts:
                radio.stop()
        except (RuntimeError, LookupError, ValueError) as error:
            is_taken = "reconnect" in str(error)
            advice = " Another block has these channels: delete that block first." * is_taken
            raise ConnectionError(
                f"the radio {self.args!r} refuses to stream: {error}{advice}"
            ) from None

    def _tune(self, radio: Any, model: Model, channel: int) -> None:
        from gnuradio import uhd

        # The LO is offset by one sample rate, so that its leakage falls outside the signal's band.
        # That band must still fit within the master clock rate, so the highest rates get a smaller
        # offset.
        rate = radio.get_samp_rate()
        offset = min(rate, (radio.get_clock_rate(0) - rate) / 2)
        radio.set_center_freq(uhd.tune_request(self.frequency, offset), channel)
        if not abs((nearest := radio.get_center_freq(channel)) - self.frequency) <= 100:
            raise ValueError(
                f"the {model.name} cannot tune to the `frequency` {self.frequency:g}: its nearest "
                f"is {nearest:g}"
            )
        wait_for_oscillator(radio, model.name, channel)

    @contextlib.contextmanager
    def _errors_explained(self, failure: str) -> Iterator[None]:
        """Turns UHD's errors into a ValueError for a bad argument, or else a ConnectionError."""
        try:
            yield
        except (RuntimeError, LookupError) as error:
            kind = ValueError if str(error).startswith("ValueError") else ConnectionError
            raise kind(f"{failure} {self.args!r}: {error}") from None
