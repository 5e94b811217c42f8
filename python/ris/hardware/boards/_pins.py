"""The GPIO pins of a radio."""

from typing import Any

from .._models import Model, model_of


class Pins:
    """The GPIO bank `name` of a USRP. `radio` is its `uhd.usrp_sink`, opened with `args`.

    `wired` is the number of its pins that reach a connector, or None if that is unknown.
    """

    def __init__(self, radio: Any, args: str, name: str) -> None:
        self.model, self._radio, self._args = model_of(radio), radio, args
        self._bank, self._mask = _bank_named(name, radio, self.model), 0
        self.wired = self.model.pins if self._bank.startswith(self.model.bank) else None
        if self.wired == 0:
            raise ValueError(
                f"the {self.model.name}'s GPIO pins are not wired to a connector: use a board with "
                "a controller of its own, such as openris://HOST, or a B200mini or a B210"
            )

    def check_can_follow(self, front_ends: list[str]) -> None:
        """Raises a ValueError unless `front_ends` includes the radio's first front end.

        The ATR (automatic transmit/receive) pins show the state of only that front end.
        """
        first = self._radio.get_subdev_spec(0).split()[0]
        if first not in front_ends:
            raise ValueError(
                f"the {self.model.name}'s pins follow only the front end {first}, so trigger=atr "
                f"would give no edge when {' '.join(front_ends)} transmits: transmit from {first}, "
                "or use trigger=gpio"
            )

    def make_outputs(self, mask: int, *, follow_transmitter: bool = False) -> None:
        """Makes the pins in `mask` outputs, which `write` then sets.

        With `follow_transmitter`, the radio's ATR logic instead drives them high while it
        transmits.
        """
        self._mask = mask
        self._radio.clear_command_time(0)
        if self.model.gpio_ports:
            _connect_pins(self._args, self.model, mask)
        registers = {"CTRL": 0, "DDR": mask}
        if follow_transmitter:
            # A radio that also receives is in its full-duplex state, XX, while it transmits.
            levels = {"ATR_0X": 0, "ATR_RX": 0, "ATR_TX": mask, "ATR_XX": mask}
            registers = levels | {"CTRL": mask, "DDR": mask}
        try:
            for name, value in registers.items():
                self._radio.set_gpio_attr(self._bank, name, value, mask, 0)
        except RuntimeError as error:  # A B2xx lists banks for daughterboards that it lacks.
            raise ValueError(
                f"the {self.model.name} cannot drive its bank {self._bank}: use gpio://FP0, or "
                f"bank=FP0 for a sequencer ({error})"
            ) from None

    def write(self, levels: int, seconds: float | None = None) -> None:
        """Sets the outputs at the time `seconds` on the radio's clock, or at once if it is None."""
        from gnuradio import uhd

        if seconds is not None:
            self._radio.set_command_time(uhd.time_spec(seconds), 0)
        try:
            self._radio.set_gpio_attr(self._bank, "OUT", levels, self._mask, 0)
        finally:
            if seconds is not None:
                # The command time would otherwise apply to all later commands.
                self._radio.clear_command_time(0)


def _bank_named(name: str, radio: Any, model: Model) -> str:
    """Returns UHD's name for the bank in a URL. FP0 is the front panel's bank on every model."""
    listed = radio.get_gpio_banks(0)
    bank = model.bank if name in ("", "FP0") else name
    # A radio with two daughterboard slots lists FP0A and FP0B, and accepts FP0 for FP0A.
    if bank not in listed and not (bank == model.bank and f"{bank}A" in listed):
        raise ValueError(f"the {model.name} has no GPIO bank {bank!r}: it has {', '.join(listed)}")
    if bank in ("FP0B", "GPIOB"):
        raise ValueError(
            f"the {model.name}'s pins follow slot A, so the bank {bank} would move none of them: "
            "use gpio://FP0"
        )
    return bank


def _connect_pins(args: str, model: Model, mask: int) -> None:
    """Connects an X4xx's pins in `mask` to its first radio channel, and leaves the others alone.

    gr-uhd has no `set_gpio_src`, but UHD's own Python module has. Opening `args` with that module
    gives it the device that gr-uhd already has open.
    """
    needs = f"the {model.name}'s GPIO pins need set_gpio_src"
    otherwise = "use a board with a controller of its own, such as openris://HOST"
    try:
        from uhd.usrp import MultiUSRP
    except ImportError:
        raise ValueError(
            f"{needs} from python3-uhd, which is missing or cannot be loaded beside this gr-uhd: "
            f"run gr-ris in its conda environment, or {otherwise}"
        ) from None
    try:
        device = MultiUSRP(args)
        for port in model.gpio_ports:
            sources = device.get_gpio_src(port, 0)
            ours = ["DB0_RF0" if mask >> pin & 1 else old for pin, old in enumerate(sources)]
            device.set_gpio_src(port, ours, 0)
            mask >>= len(sources)
    except RuntimeError as error:
        raise ValueError(f"{needs}, which this radio refuses: {otherwise} ({error})") from None
