"""Properties of each USRP model that UHD does not report, looked up by the model's name."""

from dataclasses import dataclass, replace
from typing import Any

SAMPLE_RATE = 250e3  # The default sample rate. Every USRP supports it or a rate close to it.
AMPLITUDE = 0.7  # This fraction of full scale leaves room for filter overshoot on square pulses.


@dataclass(frozen=True)
class Model:
    """The properties of one USRP model. The defaults are cautious guesses for an unknown model.

    bank: the name of the GPIO bank on the front panel.
    pins: the number of that bank's pins that reach a connector, or None if it is unknown.
    queue_depth: the number of timed commands that gr-ris may count on the radio to queue.
    automatic_clock: whether the radio changes its master clock to suit the sample rate.
    paired_channels: whether the radio cannot combine two TX channels with one RX channel, or the
        reverse.
    gpio_ports: the connectors whose pins stay disconnected until `set_gpio_src` is called.
    half_bands: the most half-band filters that its transmit chain uses.
    half_band_delay: the delay of each half-band filter, in samples at its input.
    """

    name: str = ""
    bank: str = "FP0"
    pins: int | None = None
    queue_depth: int = 3
    automatic_clock: bool = False
    paired_channels: bool = False
    gpio_ports: tuple[str, ...] = ()
    half_bands: int = 3
    half_band_delay: float = 11.5


# The X300 and later models queue about 100 timed commands. Some places are left for UHD's own use.
_RFNOC = Model(pins=12, queue_depth=64)
_B2XX = Model(pins=8, automatic_clock=True, half_bands=2, half_band_delay=12.5)
# A radio gets the first entry whose key is a prefix of its model name.
_MODELS = {
    "b200mini": _B2XX,
    "b200": replace(_B2XX, pins=0),
    "b20": _B2XX,  # These are the B205mini and the B206mini.
    "b210": replace(_B2XX, paired_channels=True),
    "x3": _RFNOC,
    "n3": _RFNOC,
    "x4": replace(_RFNOC, bank="GPIOA", pins=24, gpio_ports=("GPIO0", "GPIO1")),
}


def model_of(radio: Any) -> Model:
    """Identifies the radio behind a `uhd.usrp_sink` or `uhd.usrp_source`."""
    name = radio.get_usrp_info(0)["mboard_id"]
    matches = (model for key, model in _MODELS.items() if name.lower().startswith(key))
    return replace(next(matches, Model()), name=name[:1].upper() + name[1:])


def carrier_delay(sink: Any) -> float:
    """Estimates the delay, in seconds, of a `uhd.usrp_sink`'s samples relative to its GPIO pins.

    The pins switch at once, but the samples pass the interpolating filters first. Each half-band
    filter doubles the rate, and a CIC filter of order 4 does the remaining interpolation.
    """
    model, rate = model_of(sink), sink.get_samp_rate()
    cic, period = max(round(sink.get_clock_rate(0) / rate), 1), 1.0
    samples = -0.5  # A slot begins half a sample before its first sample.
    for _ in range(model.half_bands):
        if cic % 2 == 0:
            samples += model.half_band_delay * period
            cic, period = cic // 2, period / 2
    return float((samples + 2 * (1 - 1 / cic) * period) / rate)


def device_keys(args: str) -> dict[str, str]:
    pairs = (pair.partition("=") for pair in args.split(","))
    return {key.strip(): value.strip() for key, _, value in pairs}
