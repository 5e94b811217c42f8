"""The headings of --help, and which flags each command offers."""

import functools
import os
import re

import click
import pytest
from click.testing import CliRunner
from gnuradio.ris.cli import _gr_ris
from gnuradio.ris.schemes import Description, Parameter
from gnuradio.ris.schemes._registry import BUILT_IN

from support import gr_ris, register_example_scheme

WITH_SCHEMES = ("ber", "link", "transmit", "calibrate", "desk")
COMMANDS = [
    *(f"{name} {scheme}" for name in WITH_SCHEMES for scheme in BUILT_IN),
    *(name for name in _gr_ris.list_commands(None) if name not in (*WITH_SCHEMES, "doctor")),
]


def sections_in(text, row=r"(?:-h, )?(--[\w-]+)"):
    """Maps each heading of a help text to the names at the starts of its rows."""
    sections = re.findall(r"^(\w[\w ]*):\n((?:  .*\n)+)", text, re.MULTILINE)
    return {heading: re.findall(f"^  {row}", rows, re.MULTILINE) for heading, rows in sections}


def help_of(command):
    done = CliRunner().invoke(_gr_ris, [*command.split(), "--help"], terminal_width=78)
    assert done.exit_code == 0, done.output
    return done.output


def shown_by(command):
    return [flag for flags in sections_in(help_of(command)).values() for flag in flags]


def found(command):
    return functools.reduce(lambda own, name: own.get_command(None, name), command.split(), _gr_ris)


def test_the_commands_are_listed_by_kind_each_with_a_whole_line():
    text = help_of("").partition("Show this message and exit.")[2]
    sections = sections_in(text, r"(\w+) +[A-Z].*[^.]\.$")
    assert list(sections) == [
        "Measure a scheme",
        "Design for rate",
        "Put a surface into your link",
        "Point and measure a board",
        "Send data on a bench",
        "Checks",
    ]
    assert [name for own in sections.values() for name in own] == _gr_ris.list_commands(None)


@pytest.mark.parametrize(
    ("command", "headings"),
    [
        (
            "ber qrm",
            "Sweep, Scheme, Surface, Channel, Geometry, Simulated impairments, Decoding, Output, "
            "General",
        ),
        ("ber stcm", "Sweep, Scheme, Channel, Simulated impairments, Decoding, Output, General"),
        (
            "link qrm",
            "Transfer, Scheme, Surface, Channel, Geometry, Simulated impairments, Radio, Packets, "
            "Output, General",
        ),
        (
            "calibrate stcm",
            "Radio, Scheme, Surface, Channel, Simulated impairments, Packets, Output, General",
        ),
        ("coverage", "Map, Steering, Surface, Channel, Geometry, Output, General"),
        ("search", "Search, Meter, Surface, Geometry, Output, General"),
        (
            "receive --scheme ssk",
            "Transfer, Capture, Scheme, Surface, Geometry, Radio, Packets, Output, General",
        ),
    ],
)
def test_a_commands_own_job_comes_first(command, headings):
    assert ", ".join(sections_in(help_of(command))) == headings


@pytest.mark.parametrize("command", COMMANDS)
def test_each_visible_flag_is_shown_once_in_a_short_section(command):
    flags = (flag for flag in found(command).params if isinstance(flag, click.Option))
    visible = [flag.opts[0] for flag in flags if not flag.hidden]
    assert sorted(shown_by(command)) == sorted([*visible, "--help"])
    assert max(map(len, sections_in(help_of(command)).values())) <= 15


def test_a_flag_has_the_same_heading_in_every_command():
    headings = {}
    for command in [*COMMANDS, "receive --scheme qrm"]:
        for heading, flags in sections_in(help_of(command)).items():
            # K-means' --patterns is a number, and a campaign's is a file. Only a link's --fec is
            # for packets. Rates have no scheme and no search, to which the last three belong.
            for flag in set(flags) - {
                "--patterns",
                "--fec",
                "--antennas",
                "--receivers",
                "--method",
            }:
                assert headings.setdefault(flag, heading) == heading, (command, flag)
    for heading, flags in {
        "Scheme": "--ris-bits --symmetry",
        "Surface": "--elements --columns --board --controller",
        "Channel": "--snr --channel --rotation --channel-file",
        "Geometry": "--distance --target-angle",
        "Radio": "--usrp --tx-gain",
        "Output": "--plot --out --json",
        "General": "--seed --jobs --help",
    }.items():
        assert {headings[flag] for flag in flags.split()} == {heading}


def test_an_installed_schemes_parameter_is_under_scheme(tmp_path):
    environment = os.environ | {"PYTHONPATH": register_example_scheme(tmp_path)}
    text = gr_ris("ber", "rssk", "--help", env=environment).stdout
    assert sections_in(text)["Scheme"] == ["--receivers", "--as-published"]


@pytest.mark.parametrize("command", WITH_SCHEMES)
def test_a_new_schemes_channel_parameter_is_under_channel(command, monkeypatch):
    class Foggy(Description):
        name = "foggy"
        channel_parameters = (Parameter("fog", float, 0, "The fog's density."),)

    monkeypatch.setitem(BUILT_IN, "foggy", Foggy())
    assert "--fog" in sections_in(help_of(f"{command} foggy"))["Channel"]


def test_an_example_stays_on_one_line():
    last = help_of("link qrm").splitlines()[-1]
    assert re.fullmatch("Example: gr-ris link qrm .* --frequency-offset 0.01", last)


@pytest.mark.parametrize(
    ("command", "flag"),
    [
        ("ber qrm", "--delay-spread"),
        ("ber stcm", "--delay-profile"),
        ("clusters", "--delay-spread"),
        ("calibrate qrm", "--delay-spread"),
        ("desk qrm", "--delay-spread"),
        ("desk qrm", "--clock-source"),
        ("desk stcm", "--rx-subdev"),
        ("receive air.cu8 --output out --scheme qrm", "--doppler"),
        ("receive air.cu8 --output out --scheme qrm", "--pitch"),
    ],
)
def test_a_flag_that_would_do_nothing_is_refused(command, flag, tmp_path):
    done = gr_ris(*command.split(), flag, 1, cwd=tmp_path)
    assert done.returncode == 2
    assert re.search(f"No such option.*{flag}", done.stderr)


@pytest.mark.parametrize(
    ("command", "flags"),
    [
        ("link dpolsk", "--rotation-error"),
        ("link stcm", "--sounding-groups"),
        ("calibrate dpolsk", "--doppler --rotation-rate --rotation-error"),
        ("desk qrm", "--receiver-usrp --tx-gain --rx-gain --timing-offset --doppler"),
        ("desk ssk", "--samples-per-symbol --guard --sounding-groups"),
        ("desk stcm", "--frequency"),
    ],
)
def test_a_released_flag_that_does_nothing_is_accepted_but_not_shown(command, flags):
    required = ["--input", "a", "--output", "b"] if command.startswith("link") else []
    for flag in flags.split():
        parsed = found(command).make_context(command, [*required, flag, "4"]).params
        assert float(parsed[flag[2:].replace("-", "_")]) == 4
        assert flag not in shown_by(command)


def test_an_unknown_scheme_is_refused_with_the_known_ones():
    done = gr_ris("ber", "mine")
    assert done.returncode == 2
    assert "no scheme 'mine': this Python finds qrm, dpolsk, stcm, kmeans, ssk, qam" in done.stderr


def test_a_mistyped_command_gets_a_suggestion():
    done = gr_ris("serch")
    assert done.returncode == 2
    assert done.stderr == "gr-ris: No such command 'serch'. Did you mean 'search'?\n"
