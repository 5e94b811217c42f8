"""The manual's code and commands run, and its links lead somewhere."""

import os
import re
import shlex
import shutil
import sys

import click
import pytest
from gnuradio.ris.cli import _gr_ris

from support import GR_RIS, ROOT, completed, need_companion

FOLDERS = "docs", "firmware", "lib", "python"
PAGES = [*ROOT.glob("*.md"), *(page for name in FOLDERS for page in (ROOT / name).rglob("*.md"))]
PAGES.sort()
PYTHON_CLAIM = re.compile(r"print\((.*)\)  # About (.*)")
SHELL_CLAIM = re.compile(r"^(.*?) +# About (.*)", re.MULTILINE)
RUNS_OWN = "test|grc|python|deb|docs"  # ./run does not pass these on to gr-ris.


def code_of(page, language):
    return "".join(re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL))


def numbers_in(text):
    return re.findall(r"-?\d+(?:\.\d+)?(?:e-?\d+)?", text)


def agrees(claim, printed):
    """Says whether the claimed numbers were printed in that order, to the claimed digits."""
    values = map(float, numbers_in(printed))
    return all(
        any(round(value, len(number.partition(".")[2])) == float(number) for value in values)
        for number in numbers_in(claim)
    )


def assert_claims_hold(claims, output):
    """Each line that a claim is about starts with that claim and a bar."""
    for _, claim in claims:
        printed = " ".join(re.findall(rf"^{re.escape(claim)} \|(.*)", output, re.MULTILINE))
        assert agrees(claim, printed), f"The page says {claim} The code prints{printed}."


def each_page_with(language):
    pages = [page for page in PAGES if code_of(page, language)]
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


def run_shell(script, folder):
    """Runs commands in a folder with the examples, and with the input files that the pages name."""
    shutil.copytree(ROOT / "examples", folder / "examples", dirs_exist_ok=True)
    for name in ("LICENSE", "photo.jpg"):
        (folder / name).write_bytes(bytes(range(256)))
    for name, value in [("off", 0.5), ("on", -0.6)]:
        (folder / f"{name}.s1p").write_text(f"# GHz S RI\n5 {value} 0\n6 {value} 0\n")
    launcher = (
        f'[ "$1" = python ] && shift && exec {sys.executable} "$@"\nexec {shlex.join(GR_RIS)} "$@"'
    )
    for name in ("run", "gr-ris"):
        (folder / name).write_text(f"#!/bin/sh\n{launcher}\n")
        (folder / name).chmod(0o755)
    own = {
        "PATH": f"{folder}:{os.environ['PATH']}",
        "HOME": str(folder),
        "GRC_BLOCKS_PATH": str(ROOT / "grc"),
    }
    done = completed(["bash", "-eo", "pipefail", "-c", script], cwd=folder, env=os.environ | own)
    assert done.returncode == 0, done.stderr
    return done.stdout


@each_page_with("python")
@pytest.mark.one_stack
def test_the_python_on_a_page_runs_and_prints_what_the_page_says(page, tmp_path):
    code = code_of(page, "python")
    script = PYTHON_CLAIM.sub(r'print("\2", "|", \1)', code)
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    done = completed([sys.executable, "-c", script], cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert_claims_hold(PYTHON_CLAIM.findall(code), done.stdout)


def test_a_claim_must_hold_to_its_last_digit_and_in_its_order():
    assert agrees("0.035 and -6 dB.", "{'columns': 8} 0.0354 -6.2")
    assert not agrees("0.035", "0.0356")
    assert not agrees("0, and then 19.", "19 0")


@each_page_with("sh")
@pytest.mark.one_stack
@pytest.mark.slow
def test_the_commands_on_a_page_run_and_print_what_the_page_says(page, tmp_path):
    code = code_of(page, "sh")
    if "grcc" in code:
        need_companion()
    script = SHELL_CLAIM.sub(r"""\1 | sed 's/^/\2 | /'""", code)
    assert_claims_hold(SHELL_CLAIM.findall(code), run_shell(script, tmp_path))


@each_page_with("console")
@pytest.mark.one_stack
def test_a_transcript_has_only_lines_that_its_command_prints(page, tmp_path):
    for transcript in code_of(page, "console").split("$ ")[1:]:
        command, *shown = transcript.replace("\\\n", " ").splitlines()
        printed = [line.split() for line in run_shell(f"{command} 2>&1", tmp_path).splitlines()]
        assert shown
        assert [line for line in shown if line.split() not in printed] == []


def test_the_commands_that_are_not_run_have_real_flags():
    text = "".join(code_of(page, "bash") for page in PAGES).replace("\\\n", " ")
    text = text.replace(" rssk ", " qrm ")  # The example scheme is not installed here.
    lines = re.findall(rf"^(?:gr-ris|\./run) (?!{RUNS_OWN})(.*)", text, re.MULTILINE)
    assert lines
    for line in lines:
        command, words = _gr_ris, shlex.split(line, comments=True)
        while isinstance(command, click.Group):
            command = command.get_command(None, words.pop(0))
        if "--scheme" in words:  # Only a whole parse makes `receive` add that scheme's flags.
            context = command.make_context(None, list(words), resilient_parsing=True)
        else:
            context = click.Context(command)
        context.resilient_parsing = False
        command.make_parser(context).parse_args(words)


def test_links_lead_to_files_and_headings():
    links = [
        (page.parent / (file or page.name), heading)
        for page in PAGES
        for file, heading in re.findall(r"\]\(([^)#:]*)(?:#([^)]+))?\)", page.read_text())
    ]
    assert links
    for file, heading in links:
        assert file.exists()
        if heading:
            titles = re.findall(r"^#+ (.*)", file.read_text().lower(), re.MULTILINE)
            assert heading in [re.sub(r"[^\w -]", "", title).replace(" ", "-") for title in titles]


def test_every_example_that_a_page_names_is_there_and_not_ignored():
    text = "".join(page.read_text() for page in PAGES)
    named = set(re.findall(r"examples/\w[\w-]*\.\w+", text))
    generated = {name for name in named if (ROOT / name).with_suffix(".grc").exists()}
    sources = named - {name for name in generated if name.endswith(".py")}
    assert [name for name in sources if not (ROOT / name).exists()] == []
    rules = (ROOT / ".gitignore").read_text().split()
    assert [name for name in sources if name.endswith(".py") and f"!/{name}" not in rules] == []
