"""What UHD cannot tell about a USRP, looked up by the model name that the radio reports."""

from dataclasses import dataclass, replace
from typing import Any


@dataclass(frozen=True)
class Model:
    """The facts of one USRP model. The defaults are cautious guesses for an unknown model.

    bank: the name of the GPIO bank on the front panel.
    pins: the number of that bank's pins that reach a connector, or None if it is unknown.
    queue_depth: the number of timed commands that gr-ris may count on the radio to queue.
    automatic_clock: whether the radio changes its master clock to suit the sample rate.
    paired_channels: whether the radio refuses two channels one way with one channel the other way.
    gpio_ports: the connectors whose pins stay disconnected until `set_gpio_src` is called.
    """

    name: str = ""
    bank: str = "FP0"
    pins: int | None = None
    queue_depth: int = 3
    automatic_clock: bool = False
    paired_channels: bool = False
    gpio_ports: tuple[str, ...] = ()


# From the X300 on, the queue holds about 100 commands, some of which are left for UHD's own use.
_RFNOC = Model(pins=12, queue_depth=64)
# The first key that a model's name starts with applies.
_MODELS = {
    "b200mini": Model(pins=8, automatic_clock=True),
    "b200": Model(pins=0, automatic_clock=True),
    "b20": Model(pins=8, automatic_clock=True),  # These are the B205mini and the B206mini.
    "b210": Model(pins=8, automatic_clock=True, paired_channels=True),
    "x3": _RFNOC,
    "n3": _RFNOC,
    "x4": replace(_RFNOC, bank="GPIOA", pins=24, gpio_ports=("GPIO0", "GPIO1")),
}


def model_of(radio: Any) -> Model:
    """Identifies the radio behind a `uhd.usrp_sink` or `uhd.usrp_source`."""
    name = radio.get_usrp_info(0)["mboard_id"]
    matches = (model for key, model in _MODELS.items() if name.lower().startswith(key))
    return replace(next(matches, Model()), name=name[:1].upper() + name[1:])
