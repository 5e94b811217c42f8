"""Printing a sweep's results."""

from typing import Any

import click

from .._commands import as_flag_name, as_typed
from ..files import Reading
from ..sweep import RATE, Results, point_rows, summary, target_rows
from ._output import print_json, print_readings, print_table, readings_json

_POINT_COLUMNS = {
    "snr_db": ("SNR (dB)", "g"),
    "ber": ("BER", ".3e"),
    "ber_low": ("95% low", ".3e"),
    "ber_high": ("95% high", ".3e"),
    "index_ber": ("index BER", ".3e"),
    "errors": ("errors", "d"),
    "bits": ("bits", "d"),
    "frames": ("frames", "d"),
    "ebn0_db": ("Eb/N0 (dB)", ".2f"),
    "ser": ("SER", ".3e"),
    "bler": ("BLER", ".3e"),
    "mutual_information": ("MI (bit/slot)", ".3f"),
    "theory": ("theory", ".3e"),
}
_RATE_COLUMNS = {
    "method": ("method", "s"),
    "power_dbm": ("power (dBm)", "g"),
    "snr_db": ("SNR (dB)", "g"),
    "rate": ("rate", ".4g"),
    "rate_low": ("95% low", ".4g"),
    "rate_high": ("95% high", ".4g"),
    "outage": ("outage", ".3g"),
    "nmse_db": ("NMSE (dB)", ".1f"),
    "frames": ("frames", "d"),
    "user_rates": ("users' rates", ".3g"),
    "sinr_db": ("users' SINRs (dB)", ".1f"),
}
_MOST_LISTED_USERS = 4
_TARGET_COLUMNS = {
    "ber": ("target BER", "g"),
    "snr_db": ("SNR (dB)", ".2f"),
    "snr_low_db": ("95% low", ".2f"),
    "snr_high_db": ("95% high", ".2f"),
}


def print_results(results: Results, heading: str, readings: list[Reading], as_json: bool) -> None:
    document = summary(results)
    if as_json:
        print_json(document | readings_json(readings))
        return
    if results.metric == RATE:
        click.echo(f"{heading}\nRates are in bit/s/Hz. SNR is {results.snr_definition}.")
        print_readings(readings)
        rows = point_rows(results)
        used = (key for key in _RATE_COLUMNS if any(row[key] is not None for row in rows))
        _print_rows(rows, {key: _RATE_COLUMNS[key] for key in used})
        return
    theory = f" Theory is the {document['theory']}." if "theory" in document else ""
    click.echo(f"{heading}\nSNR is {results.snr_definition}.{theory}")
    if departures := document.get("departures"):
        which = (
            "This is" if all(curve.departures for curve in results.curves) else "Some curves are"
        )
        click.echo(
            f"{which} a variant of the published scheme, with {', or with '.join(departures)}. "
            "--as-published leaves out our improvements."
        )
    print_readings(readings)
    leading = {"ebn0_db": _POINT_COLUMNS["ebn0_db"]} if results.ebn0_list else {}
    power = {"power_dbm": _RATE_COLUMNS["power_dbm"]}
    _print_rows(point_rows(results), power | leading | _POINT_COLUMNS)
    _print_rows(target_rows(results), _TARGET_COLUMNS | leading)


def _print_rows(rows: list[dict[str, Any]], columns: dict[str, tuple[str, str]]) -> None:
    if not rows:
        return
    keys = [key for key in columns if key in rows[0]]
    click.echo()
    print_table(
        [as_flag_name(name) for name in rows[0].get("varied", ())] + [columns[k][0] for k in keys],
        (
            [as_typed(value) for value in row.get("varied", {}).values()]
            + [_cell(row[key], columns[key][1]) for key in keys]
            for row in rows
        ),
    )


def _cell(value: Any, form: str) -> str:
    if not isinstance(value, list):
        return "-" if value is None else format(value, form)
    if len(value) > _MOST_LISTED_USERS:
        return f"{min(value):{form}} to {max(value):{form}}"
    return ",".join(format(each, form) for each in value)
