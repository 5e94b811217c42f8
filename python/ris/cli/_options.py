"""Flags and kinds of value that the commands share."""

import re
import shlex
from decimal import Decimal, DecimalException
from pathlib import Path
from typing import Any

import click

_MOST_LIST_ITEMS = 1000
_LARGEST = Decimal(2**63 - 1)


def with_flag_names(message: str) -> str:
    """Turns the library's `ris_bits` into the command line's --ris-bits."""
    renamed = {
        "snr_db": "snr",
        "rotation_deg": "rotation",
        "rotation_deg_per_slot": "rotation-rate",
        "rotation_error_deg": "rotation-error",
        "doppler_per_frame": "doppler",
        "delay_frames": "feedback-delay",
        "error_db": "estimation-error",
        "incident_k": "rician-k",
        "source_gain_dbi": "antenna-gain",
        "receiver_roll_deg": "rotation",
        "states": "element-response",
    }
    return re.sub(r"`(\w+)`", lambda m: "--" + renamed.get(m[1], m[1]).replace("_", "-"), message)


def _number(text: str) -> Decimal:
    """Decimal, so that steps of 0.1 land on their end. A typeset minus sign will do."""
    try:
        number = Decimal(text.replace("\N{MINUS SIGN}", "-"))
    except DecimalException:
        raise click.BadParameter(f"{text!r} is not a number") from None
    if not number.is_finite() or number.copy_abs() > _LARGEST:
        raise click.BadParameter(f"{text!r} is out of range")
    return number


class _Number(click.ParamType):
    name = "number"

    def convert(self, value: Any, param: Any, ctx: Any) -> float:
        return float(_number(str(value)))


class _Count(click.ParamType):
    name = "integer"

    def convert(self, value: Any, param: Any, ctx: Any) -> int:
        number = _number(str(value))
        if number != number.to_integral_value():
            raise click.BadParameter(f"{value!r} is not a whole number")
        return int(number)


class _NumberList(click.ParamType):
    name = "list"

    def convert(self, value: Any, param: Any, ctx: Any) -> list[float]:
        numbers: list[float] = []
        for item in value.split(","):
            parts = [_number(part) for part in item.split(":")]
            if len(parts) not in (1, 3):
                raise click.BadParameter(f"{item!r} is neither a number nor start:step:end")
            start, step, end = parts if len(parts) == 3 else (parts[0], Decimal(1), parts[0])
            if step == 0 or (end - start) * step < 0:
                raise click.BadParameter(f"the step of {item!r} does not lead from start to end")
            if abs(end - start) >= abs(step) * (_MOST_LIST_ITEMS - len(numbers)):
                raise click.BadParameter(f"a list has at most {_MOST_LIST_ITEMS} numbers")
            numbers += [float(start + k * step) for k in range(int((end - start) / step) + 1)]
        return numbers


NUMBER, COUNT, NUMBER_LIST = _Number(), _Count(), _NumberList()
INPUT_FILE = click.Path(readable=False)  # The readers name what is wrong.
OUTPUT_FILE = click.Path(dir_okay=False, readable=False, path_type=Path)


def option(*names: str, **settings: Any) -> click.Option:
    return click.Option(names, **settings)


def choice(name: str, words: str, help: str) -> click.Option:
    """A flag that takes one of `words`, the first by default."""
    return option(name, type=click.Choice(words.split()), default=words.split()[0], help=help)


def switch(name: str, help: str) -> click.Option:
    """A flag that is on unless it is given as --no-name."""
    return option(f"--{name}/--no-{name}", default=True, help=help)


def as_flags(parameters: dict[str, Any]) -> str:
    """What to type to set these parameters again."""

    def typed(name: str, value: Any) -> str:
        if isinstance(value, bool):
            return f"--{name}" if value else f"--no-{name}"
        if isinstance(value, tuple):
            return " ".join(typed(name, each) for each in value)
        text = ",".join(map(str, value)) if isinstance(value, list) else str(value)
        return f"--{name} {shlex.quote(text)}"

    return " ".join(typed(k.replace("_", "-"), v) for k, v in parameters.items() if v is not None)


def given_snrs(
    snr: list[float] | None, power_dbm: list[float] | None, noise_dbm: float | None
) -> list[float] | None:
    """From --snr, or from POWER_AND_NOISE."""
    if power_dbm is None and noise_dbm is None:
        return snr
    if snr is not None or power_dbm is None or noise_dbm is None:
        raise ValueError("give either `snr_db`, or both `power_dbm` and `noise_dbm`")
    if max(abs(level) for level in [*power_dbm, noise_dbm]) > 300:
        raise ValueError("`power_dbm` and `noise_dbm` must be from -300 to 300")
    return [round(power - noise_dbm, 9) for power in power_dbm]


POWER_AND_NOISE = [
    option("--power-dbm", type=NUMBER_LIST, help="Or the transmitted power,"),
    option("--noise-dbm", type=NUMBER, help="and the noise at each receiver."),
]
SEED = option("--seed", type=COUNT, default=1, help="Decides every random number.")
JSON = option("--json", "as_json", is_flag=True, help="Print one JSON object.")
