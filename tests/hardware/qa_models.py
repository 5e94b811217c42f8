"""Runs the manual's table of scheme by USRP model, on the virtual USRP and the real gr-uhd."""

import json
import re
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import pytest

from support import GR_RIS, ROOT, completed, gr_ris

# The boards are slow, so these links keep their soundings and codebooks small.
ON_A_BOARD = {
    "qrm": "--ris-bits 2 --sounding-groups 8 --controller opensourceris://virtual",
    "qam": "--sounding-groups 8 --controller opensourceris://virtual",
    "dpolsk": "--sounding-groups 4 --controller openris://virtual",
    "kmeans": "--groups 8 --patterns 4 --sounding-groups 8 --controller opensourceris://virtual",
    "ssk": "--constellation bpsk --sounding-groups 8 --controller openris://virtual",
}
CHANNELS = {"b200": 1, "b200mini": 1, "b210": 2, "x310": 2, "n310": 4, "n320": 2, "x410": 4}


def cells():
    """Yields the scheme's flags, its TX and RX channels, the model and the cell's word."""
    text = (ROOT / "docs/reference/hardware.md").read_text()
    table = re.search(r"^\| Scheme \| TX .*?\n\n", text, re.M | re.S)[0]
    header, _, *rows = (re.findall(r" `?([^|`]+)`? \|", line) for line in table.strip().split("\n"))
    for scheme, transmitters, receivers, *words in rows:
        for model, word in zip(header[3:], words, strict=True):
            assert word in ("both", "board", "pins", "no")
            yield scheme, int(transmitters), int(receivers), model.lower(), word


def command(scheme, model, way):
    name = scheme.split()[0]
    on_pins = "--controller gpio://FP0" + " --phase-levels 4" * (name != "stcm")
    # A B2xx queues only two switches ahead, so at the default rate a busy host would miss some.
    on_pins += " --symbol-rate 100" * model.startswith("b")
    flags = ON_A_BOARD[name] + " --symbol-rate 40" if way == "board" else on_pins
    radio = f"--usrp type=virtual,model={model} --frequency 5.5e9"
    return f"link {scheme} {flags} {radio} --input in --output out --json".split()


def ways(scheme):
    return ["pins", "board"] if scheme.split()[0] in ON_A_BOARD else ["pins"]


CASES = [(*cell, way, word in (way, "both")) for *cell, word in cells() for way in ways(cell[0])]
SCHEMES = list(dict.fromkeys(scheme for scheme, *_ in CASES))
ALLOWED = [(scheme, model, way) for scheme, _, _, model, way, works in CASES if works]


def test_the_table_has_every_scheme_and_every_model():
    assert {scheme.split()[0] for scheme in SCHEMES} == {*ON_A_BOARD, "stcm"}
    assert {model for _, _, _, model, *_ in CASES} == CHANNELS.keys()
    assert {model for _, model, _ in cross_section()} == CHANNELS.keys()


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.one_stack
def test_what_the_table_rules_out_is_refused_for_the_devices_reason(scheme, tmp_path):
    (tmp_path / "in").write_text("Hi")
    for own, transmitters, receivers, model, way, works in CASES:
        if own != scheme or works:
            continue
        if receivers > CHANNELS[model]:
            reason = f"has {CHANNELS[model]} RX channels?, but this link needs {receivers}"
        elif transmitters > CHANNELS[model]:
            reason = f"has {CHANNELS[model]} TX channels?, but this link needs {transmitters}"
        else:
            reason = {"b200": "pins are not wired", "x410": "pins need set_gpio_src"}[model]
        done = gr_ris(*command(scheme, model, way), cwd=tmp_path)
        assert done.returncode == 2, done.stderr
        assert re.search(f"the {model}.* {reason}.* use ", done.stderr.splitlines()[-1], re.I)


def cross_section():
    """Picks a model for each scheme on the pins, and a board for each model that has no pins."""
    chosen, uses = [], Counter()
    for scheme in SCHEMES:
        models = [model for model in CHANNELS if (scheme, model, "pins") in ALLOWED]
        chosen.append((scheme, model := min(models, key=uses.__getitem__), "pins"))
        uses[model] += 1
    return chosen + [("qam", model, "board") for model in CHANNELS if not uses[model]]


# Another release of UHD may treat a model or a number of channels differently, but it knows nothing
# of schemes. So a cross-section of the table is enough for a second stack.
PARTS = [
    pytest.param(cross_section(), id="a cross-section"),
    pytest.param(
        sorted({*ALLOWED} - {*cross_section()}), id="the rest", marks=pytest.mark.one_stack
    ),
]


@pytest.mark.slow
@pytest.mark.real_time
@pytest.mark.xdist_group("models")
@pytest.mark.timeout(1500)
@pytest.mark.parametrize("links", PARTS)
def test_what_the_table_allows_delivers_the_file(links, tmp_path):
    starting = threading.Lock()

    def deliver(link):
        (folder := tmp_path / " ".join(link)).mkdir()
        (folder / "in").write_text("Hi")
        with starting:  # Links that start together would spoil each other's timing of the board.
            time.sleep(1.2)
        # These links can wait longer for a core than the other real-time tests can.
        words = ["nice", "-n", 5, *GR_RIS, *command(*link)]
        for slower in ([], [], ["--symbol-rate", 30], ["--symbol-rate", 20]):
            done = completed([*words, *slower], 900, cwd=folder)
            if "cannot hold a --symbol-rate" not in done.stderr:  # A busy host is rightly refused.
                break
        assert done.returncode == 0, f"{link}: {done.stdout} {done.stderr}"
        assert json.loads(done.stdout)["complete"]
        assert "output buffer" not in done.stderr
        assert (folder / "out").read_text() == "Hi"

    # A link takes an eighth of a core. The quick links on pins come after those on boards.
    with ThreadPoolExecutor(7) as pool:
        list(pool.map(deliver, sorted(links, key=lambda link: link[2] == "pins")))
