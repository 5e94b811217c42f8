"""No command writes over a file that it reads, or over another of its outputs."""

import contextlib
import itertools
import shutil
from pathlib import Path

import click
import numpy as np
import pytest
from gnuradio import ris
from gnuradio.ris.cli import _gr_ris

from support import CASES, ELEMENT_TABLE, ROOT, gr_ris

# A flag that takes text is taken to name a file to read, unless it is listed here.
WRITTEN = {"--out", "--output", "--plot", "--log", "--record", "--designs"}
ADDRESSES = {"--controller", "--meter", "--radio", "--usrp", "--receiver-usrp", "--scheduler"}
ADDRESSES |= {"--return-link", "--positioner"}
NOT_FILES = {
    *("--label", "--title", "--scheme", "--format", "--target", "--x-axis"),
    *("--parameter", "--where", "--channel-arrays", "--delay-profile"),
    *("--tx-antenna", "--rx-antenna", "--tx-subdev", "--rx-subdev"),
    *("--clock-source", "--time-source"),
}


def commands():
    """Yields the words that start each command, and that command."""
    root = click.Context(_gr_ris)
    for name in _gr_ris.list_commands(root):
        command = _gr_ris.get_command(root, name)
        if isinstance(command, click.Group):
            yield from ((f"{name} {own}", each) for own, each in command.commands.items())
        elif name == "receive":
            yield from ((f"receive --scheme {own}", command) for own in ris.schemes.names())
        else:
            yield name, command


COMMANDS = dict(commands())


class Started(Exception):
    """The command has got past its guard."""


def text_flags(words):
    """Returns the command's flags and arguments that take free text or a path."""
    command = COMMANDS[words]
    context = command.make_context("", scheme_words(words), resilient_parsing=True)
    texts = (click.Path, click.File, click.types.StringParamType)
    return [flag for flag in command.get_params(context) if isinstance(flag.type, texts)]


def scheme_words(words):
    return words.split()[1:] if words.startswith("receive") else []


def name_for(flag, stem):
    if "--designs" in flag.opts or "Save as .npz, .mat or .h5" in (getattr(flag, "help", "") or ""):
        return f"{stem}.npz"
    if "--plot" in flag.opts:
        return f"{stem}.png"
    return f"{stem}.sigmf-data" if "--record" in flag.opts else f"{stem}.json"


def ways_to_name(flag, path, flags):
    """Lists the values with which `flag` makes a command use the file at `path`."""
    if flag.opts[0] in ADDRESSES:
        return [f"own://{path.absolute()}", f"own://host?a=1&table={path}", f"a=b,fpga={path},c=d"]
    if flag.opts[0] in ("--own-detector", "--estimator", "--method"):
        return [f"{path}:detect"]
    if flag.opts[0] == "--vary":
        files = (each.opts[0] for each in flags if isinstance(each.type, click.Path))
        ways = [f"{name[2:]}=other,{path}" for name in files if name not in WRITTEN]
        own = "estimator" if any("--estimator" in each.opts for each in flags) else "own-detector"
        return [*ways, f"{own}=other:detect,{path}:detect"]
    return [] if flag.opts[0] in NOT_FILES else [str(path)]


def start(words, values):
    """Runs a command up to its own work. Each flag that it requires gets a harmless value."""
    command, arguments = COMMANDS[words], scheme_words(words)
    needed = {flag.name: (flag, name_for(flag, flag.name)) for flag in text_flags(words)}
    needed = {name: pair for name, pair in needed.items() if pair[0].required}
    for flag, value in (needed | {flag.name: (flag, value) for flag, value in values}).values():
        arguments += [flag.opts[0], value] if isinstance(flag, click.Option) else [value]
    if words in ("search", "measure"):
        arguments += ["--frequency", "1e9"]
    command.invoke(command.make_context("", arguments))


@pytest.fixture
def guard_only(monkeypatch, tmp_path):
    def work(**flags):
        raise Started

    for command in set(COMMANDS.values()):
        monkeypatch.setattr(command, "callback", work)
    monkeypatch.chdir(tmp_path)


@pytest.mark.usefixtures("guard_only")
@pytest.mark.parametrize("words", COMMANDS)
def test_no_output_may_be_the_file_of_any_other_flag(words):
    flags = text_flags(words)
    outputs = [flag for flag in flags if flag.opts[0] in WRITTEN]
    if words == "reproduce":  # It fills a folder of its own, and reads no file of the user's.
        assert {flag.opts[0] for flag in flags} == {"--out", "--scheduler"}
        return
    for output, other in itertools.product(outputs, flags):
        kept, written = Path(name_for(other, "kept")), Path(name_for(output, "written"))
        for value in ways_to_name(other, kept, flags) if other is not output else ():
            values = [(other, value), (output, str(written))]
            kept.write_text("precious")
            with pytest.raises(Started):
                start(words, values)
            for link in (written.symlink_to, written.hardlink_to):
                link(kept)
                with pytest.raises(ValueError, match="are the same file"), named(other, output):
                    start(words, values)
                written.unlink()


@contextlib.contextmanager
def named(*flags):
    try:
        yield
    except Started:
        pytest.fail(f"{' and '.join(flag.opts[0] for flag in flags)} are not kept apart")


@pytest.fixture
def folder(tmp_path):
    for name, source in {
        "e.csv": ELEMENT_TABLE,
        "c.mat": CASES / "channel-file-layouts/reference.mat",
        "r.json": ROOT / "tests/data/results-1.json",
        "air.sigmf-meta": ROOT / "tests/data/recording-1-qrm.sigmf-meta",
        "air.sigmf-data": ROOT / "tests/data/recording-1-qrm.sigmf-data",
    }.items():
        shutil.copy(source, tmp_path / name)
    rows = (f"0x{k:04X},{5 * k},{-40 - k % 7}\n" for k in range(16))
    (tmp_path / "t.csv").write_text("pattern_hex,angle_deg,power_db\n" + "".join(rows))
    np.zeros(999, np.complex64).tofile(tmp_path / "raw.cfile")
    (tmp_path / "p.png").write_text("0x000B\n")
    (tmp_path / "r.png").symlink_to("r.json")
    (tmp_path / "state.json").symlink_to("c.mat")
    (tmp_path / "here").symlink_to(".")
    return tmp_path


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


ELEMENTS = "--element-response e.csv --frequency 5.5e9"
SEARCH = "search --controller openris://virtual --meter virtual --readings 20"


@pytest.mark.parametrize(
    ("words", "names"),
    [
        (f"fit t.csv --rows 4 --columns 4 {ELEMENTS} --out e.csv", "e.csv and --out e.csv"),
        ("link qrm --input t.csv --channel-file c.mat --output c.mat", "--channel-file c.mat and"),
        ("link qrm --input t.csv --channel-file c.mat --output here/./c.mat", "here/c.mat are"),
        (f"receive raw.cfile --scheme qrm {ELEMENTS} --output e.csv", "--element-response e.csv"),
        ("receive air --output air.sigmf-data", "air.sigmf-data (of air) and"),
        ("receive air.sigmf-data --output air.sigmf-meta", "air.sigmf-meta (of air.sigmf-data)"),
        ("link qrm --input air.sigmf-meta --output b --record air", "(of --record air)"),
        ("link qrm --input t.csv --output new.sigmf-data --record here/new", "--output new"),
        ("ber qrm --vary channel-file=b.mat,c.mat --out state.csv", "(of --out state.csv)"),
        ("plot r.csv --out r.png", "r.json (of r.csv) and"),
        ("beam --rows 4 --columns 4 --phase-levels 2 --pattern p.png --plot p.png", "--pattern"),
        (f"{SEARCH} {ELEMENTS} --log e.csv", "--element-response e.csv and --log e.csv"),
    ],
)
def test_the_refusal_names_both_flags_and_nothing_changes(words, names, folder):
    before, done = contents(folder), gr_ris(*words.split(), cwd=folder)
    [line] = done.stderr.splitlines()
    assert (done.returncode, names in line, "are the same file" in line) == (2, True, True), line
    assert contents(folder) == before


@pytest.mark.parametrize(
    "words",
    [
        "receive air --output air",  # The recording's two files have other names.
        "plot r.json --title p.png --out p.png",
    ],
)
def test_a_word_that_names_no_file_may_be_an_outputs_name(words, folder):
    for _ in range(2):
        done = gr_ris(*words.split(), cwd=folder)
        assert done.returncode == 0, done.stderr


def test_the_python_calls_keep_their_own_files_apart(folder):
    before, surface = contents(folder), ris.surface(4, 4, phase_levels=2, frequency=5.5e9)
    search = ("openris://virtual", "virtual", 5.5e9)
    for call in [
        lambda: ris.beams.fit_states(folder / "t.csv", surface, out=folder / "here/t.csv"),
        lambda: ris.link.receive(folder / "air", output=folder / "air.sigmf-data"),
        lambda: ris.search.find_pattern(*search, log=folder / "c.mat", out=folder / "c.mat"),
    ]:
        with pytest.raises(ValueError, match="are the same file"):
            call()
    assert contents(folder) == before
