"""Each flag of each command changes the result, or a message names it.

Most flags that do nothing do so only beside certain others. So each command runs in several
contexts, and in each of them its flags are changed one at a time. A flag that is said to have no
effect must really have none.
"""

import contextlib
import io
import json
import re
import shlex
import tempfile
import warnings
from dataclasses import dataclass
from pathlib import Path

import click
import numpy as np
import pytest
from gnuradio.ris import _ris
from gnuradio.ris.cli import _gr_ris
from gnuradio.ris.cli._flag_names import with_flag_names
from gnuradio.ris.schemes import _link_settings
from gnuradio.ris.schemes._registry import BUILT_IN, PUBLISHED

import stand_ins
from flag_contexts import CONTEXTS, LINE_OF_SIGHT, WITH_SCHEMES, Context, write_inputs

# A key of these tables is a flag. It may start with a command, a scheme or both.

_SENDER = "it repeats what the sender used, and the receiver learns the outcome from the pilots"
_OF_THE_SENDER = """groups indexing labels csi selection symmetry feedback antenna-phase
    sub-surfaces shape symbols-from focus
    elements rows phase-levels element-response parameter where board frequency scene"""
_LAYOUT = "it describes the real surface, whose shape matters only to groups and to a geometry"
# These flags need not change anything, for the reasons given.
RIGHTLY_IDLE = {
    "--jobs": "a frame depends only on the seed and its number, not on the thread",
    "--scheduler": "a cluster's workers simulate the same frames as threads do",
    "--axis": "either value may be the default, and best keeps the fixed design where that is good",
    **dict.fromkeys(
        ["transmit dpolsk --channel-arrays", "transmit ssk --channel-arrays"],
        "the trial leaves out the direct path, which these schemes' patterns ignore",
    ),
    **dict.fromkeys(
        ["ssk --as-published", "qam --as-published"],
        "on some surfaces, our form and the source's choose the same patterns",
    ),
    **{
        f"draws --{name}": "the hops do not depend on what the elements reflect"
        for name in ("phase-levels", "element-response", "parameter", "where", "board")
    },
    "--engine": "the blocks and the kernels are the same code",
    **{f"{job} --rows": _LAYOUT for job in ("calibrate", "desk")},
    **{f"link {scheme} --rows": _LAYOUT for scheme in ("qrm", "dpolsk", "kmeans", "qam", "sm")},
    **{f"receive --{name}": _SENDER for name in _OF_THE_SENDER.split()},
    **{
        f"measure --{name}": "random patterns need only the number of states"
        for name in ("board", "element-response")
    },
    **dict.fromkeys(
        ["calibrate dpolsk --board", "desk dpolsk --board", "transmit dpolsk --board"],
        "only one board has two polarizations, and its controller's URL names it too",
    ),
    **dict.fromkeys(
        [
            f"{job} --{name}"
            for job in ("search", "track")
            for name in ("board", "element-response")
        ],
        "any two states lead to the same patterns, and only a search's --out depends on their "
        "values",
    ),
}

# Each flag is changed to each of its values. A switch or a choice needs no entry.
VALUES = {
    "--seed": "2",
    "--out": "other.json",
    "--plot": "other.svg",
    # Schemes
    "--ris-bits": "2",
    "--psk-bits": "1",
    "--bits": "3",
    "sm --bits": "4",
    "--shape": "pam",
    "sm --shape": "psk",
    "--groups": "10 16",
    "kmeans --groups": "2",
    "--candidates": "1",
    "--direct-ratio": "0.5",
    "--rotation": "20",
    "--rotation-rate": "5",
    "--rotation-error": "30",
    "--mirrors": "1",
    "--receivers": "2",
    "stcm --receivers": "1",
    "--patterns": "8",
    "--antennas": "2",
    # Surfaces
    "--elements": "96",
    "kmeans --elements": "6",
    "--rows": "2",
    "kmeans --rows": "4",
    "--columns": "2",
    "--phase-levels": "4",
    "--element-response": "../element.csv",
    "--parameter": "S21",
    "--where": "w=2",
    "--board": "opensourceris",
    "dpolsk --board": "openris",
    "--frequency": "5.7e9",
    "--pitch": "0.04",
    # Channels
    "--channel-file": "../{scheme}.npz",
    "--channel-arrays": "D=none",
    "--scene": "../{scheme}-other.toml",
    "--distance": "4",
    "--source-angle": "-25",
    "--target-angle": "50",
    "--source-elevation": "35",
    "--target-elevation": "-18",
    "--antenna-gain": "7",
    "--receiver-gain": "3",
    "--direct-gain": "-20",
    "--rician-k": "1",
    "--nakagami": "0.6",
    "--phase-noise": "40",
    "--pilots": "1",
    "--ebn0": "3",
    "--own-detector": "../{scheme}.py:ones",
    "--block-length": "256",
    "--min-ber": "0.6",
    "--max-blocks": "2",
    "--x-axis": "ebn0",
    "--y-axis": "ser",
    "--x-limits": "-40:3",
    "--y-limits": "1e-9:1",
    "--sub-surfaces": "5",
    "--doppler": "0.1",
    "--delay-spread": "2e-6",
    "--delay-profile": "TDL-A",
    "--feedback-delay": "1",
    "--estimation-error": "0",
    "--frame-length": "48",
    "--snr": "3",
    "--power-dbm": "-3",
    "--noise-dbm": "-3",
    # Sweeps
    "--vary": "seed=1,2",
    "--target-ber": "0.2",
    "--frames": "5",
    "--min-errors": "9000",
    "--max-bits": "600",
    "--theory-frames": "200",
    "--label": "mine",
    "--title": "Mine",
    "plot --out": "other.svg",
    "--frame": "1",
    # Rates
    "rate --method": "random",
    "rate --pilots": "12",
    **{
        f"{job} --{name}": value
        for job in ("rate", "draws")
        for name, value in {
            "antennas": "3",
            "receivers": "4",
            "elements": "12",
            "rows": "1",
            "channel-file": "../users.npz",
            "scene": "../users-other.toml",
        }.items()
    },
    "draws --out": "other.mat",
    "--users": "1",
    "--weights": "1,3",
    "--bandwidth": "9e8",
    "--subcarriers": "3",
    "--steps": "1",
    "--kind": "connected",
    "--outage-rate": "1",
    "--estimator": "ls",
    "--pilot-power-dbm": "-20",
    "--designs": "designs.npz",
    # Beams
    "--pattern": "0x5A3C",
    "--pattern-index": "1",
    "--evaluate-at": "5.6e9",
    "--angles": "10,20",
    "--x": "1,2",
    "--y": "1,2",
    "--height": "0.5",
    "--points": "4",
    "beam --controller": "opensourceris://{nowhere}",
    "search --controller": "openris://{nowhere}",
    "search --pitch": "0.04 0.04,0.01",
    "--meter": "virtual?noise=-20",
    "--readings": "30",
    "--log": "log.csv",
    "search --out": "other.npz",
    "fit --out": "other.csv other.toml",
    "--reading": "-120",
    "track --controller": "openris://{nowhere}",
    "track --readings": "50",
    "measure --controller": "openris://{nowhere}",
    "measure --patterns": "../patterns.txt",
    "measure --out": "other.csv",
    "--random": "3",
    "--positioner": "scpi://x",
    "--positions": "-20,5",
    # Packets
    "--input": "../another.txt",
    "--output": "other.txt",
    "--record": "other",
    "--timeout": "9",
    "--queue-time": "0.3",
    "--return-link": "tcp://127.0.0.1:7",
    "--packet-size": "32",
    "--symbol-rate": "5e4",
    "link --symbol-rate": "1e7",  # Elements and geometries are nearly flat over a narrow band.
    "--samples-per-symbol": "6",
    "--guard": "0.45",
    "--sounding-groups": "2",
    "--frequency-offset": "0.01",
    "--lag": "0.2",
    "--clock-offset": "500",
    "--delay": "3",
    "--echo": "1:-10",
    "--dc-offset": "-10",
    "--spur": "0.1:-10",
    "--settling": "0.3",
    "--scheme": "ssk kmeans",
    "--format": "cs16",
    "--sample-rate": "6e5",
    "--transfer": "2",
    # Radios
    "--usrp": "type=virtual,model=x310",
    "desk --usrp": "type=virtual,model=x310 type=b200",  # A desk opens no radio.
    "--radio": "virtual?gain=10",
    "receive --radio": "soapy://driver=other",
    "--carrier": "external",
    "--receiver-usrp": "type=virtual,serial=B",
    "--controller": "gpio://FP0 sequencer://virtual",
    "--tx-gain": "10",
    "--rx-gain": "10",
    "--timing-offset": "1e-6",
    "--clock-source": "external",
    "--time-source": "external",
    "--tx-antenna": "TX/RX",
    "--rx-antenna": "RX2",
    "--tx-subdev": "A:B",
    "--rx-subdev": "A:B",
    # The rest
    "--snr-offset": "-3",
    "--target": _ris.targets()[-1],
    "--port": "{nowhere}2",
    "reproduce --out": "other",
}

# These refusals name the cause, but in other words than the flag's.
REFUSALS = {
    "--elements": "elements, but this",
    "--antennas": "transmitters, but this",
    "--receivers": "receivers, but this",
    "--channel-file": "transmitters, but this",
    "--scene": "transmitters, but this|needs an ideal surface|takes any phase",
    "--rows": "digits",
    "--columns": "digits",
    "--pattern": "this one takes any phase",
    "--element-response": "Its variables are|needs an ideal surface|the surface's --frequency",
    "--phase-levels": "needs an ideal surface|digits",
    "--board": "needs an ideal surface|candidates are more than",
    "--scheme": "give --symbol-rate|receivers|No such option",
    "--usrp": "nothing transmits without",
    "--radio": "nothing transmits without",
    "--controller": "this one takes any phase",
}
ALWAYS_REFUSED = {
    **{f"fit --{name}": "a table has one size" for name in ("rows", "columns", "phase-levels")},
    "measure --positioner": "a rehearsal has only the virtual one",
    "stcm --sounding-groups": "RF mirrors are not sounded",
    **{f"{scheme} --envelope": "it is for qam" for scheme in [*PUBLISHED, "sm"]},
    **{
        f"dpolsk --{name}": "its channel has no fading"
        for name in ("nakagami", "spatial-correlation")
    },
    **{
        f"{scheme} {flag}": "this scheme modulates its carriers"
        for scheme in ("stcm", "kmeans", "ssk", "sm")
        for flag in ("--carrier", "--radio")
    },
}
# Where these are said to have no effect, they still have this side effect.
SIDE_EFFECTS = {
    **{f"{job} --doppler": "another draw of the channel" for job in ("link", "calibrate", "desk")},
    **{
        f"{job} --delay-{name}": "another draw of the channel"
        for job in ("rate", "draws")
        for name in ("spread", "profile")
    },
    "draws --bandwidth": "an axis of subcarriers, which are all alike",
    "link --frame-length": "another draw of the noise",
    **{f"{job} --antenna-gain": "another scale of the CSI" for job in ("link", "transmit")},
    "link --distance": "a square surface by default",
    **{f"transmit --{flag}": "another `receive` command" for flag in ("psk-from", "groups")},
}

# These keys of a command's JSON only repeat its flags.
ECHOES = {
    *(
        "parameters",
        "seed",
        "command",
        "varied",
        "snr_db",
        "ebn0_db",
        "departures",
        "snr_definition",
        "frame",
        "files",
    ),
    *("frequency_hz", "evaluated_at_hz", "target_deg", "angles_deg", "source_m", "position_m"),
    *("ber_low", "ber_high"),  # These follow from the counts.
    *("x_m", "y_m", "height_m", "goal", "method", "target", "samples_per_symbol", "sample_format"),
}


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    write_inputs(folder := tmp_path_factory.mktemp("inputs"))
    return folder


GOOD = CHANGES, IDLE, NAMED, REFUSED = "changes", "is called idle", "is named", "is refused"


@dataclass
class Outcome:
    result: list
    warnings: set[str]
    refusal: str = ""


def without_echoes(value):
    if isinstance(value, dict):
        return {key: without_echoes(own) for key, own in value.items() if key not in ECHOES}
    return list(map(without_echoes, value)) if isinstance(value, list) else value


def are_alike(one, other):
    """Compares two results, and takes no notice of differences as small as float32's rounding."""
    if isinstance(one, dict) and isinstance(other, dict):
        return are_alike(list(one.items()), list(other.items()))
    if isinstance(one, list | tuple) and isinstance(other, list | tuple):
        return len(one) == len(other) and all(map(are_alike, one, other))
    if isinstance(one, np.ndarray | float) and isinstance(other, np.ndarray | float):
        is_same_shape = np.shape(one) == np.shape(other)
        return is_same_shape and np.linalg.norm(one - other) <= 1e-4 * np.linalg.norm(one)
    return type(one) is type(other) and one == other


def run(words, inputs):
    """Runs a command in this process, in an empty folder."""
    stand_ins.seen.clear()
    with (
        tempfile.TemporaryDirectory(dir=inputs) as folder,
        contextlib.chdir(folder),
        contextlib.redirect_stdout(io.StringIO()) as printed,
        warnings.catch_warnings(record=True) as caught,
    ):
        warnings.simplefilter("always")
        refusal = ""
        try:
            _gr_ris.main(words, standalone_mode=False)
        except click.ClickException as error:
            refusal = error.format_message()
        except ValueError as error:
            refusal = with_flag_names(str(error))
        except RuntimeError:
            if not printed.getvalue():  # A transfer that fails still has a result.
                raise
        written = sorted(path.name for path in Path().iterdir())
        if "draws.npz" in written:
            written.append(dict(np.load("draws.npz")))
    text = printed.getvalue()
    shown = without_echoes(json.loads(text)) if text.startswith("{") else text
    said = {with_flag_names(str(each.message)) for each in caught}
    return Outcome([shown, written, list(stand_ins.seen)], said, refusal)


def flags_of(words):
    """Lists the flags that click knows for this command line, hidden ones too."""
    command = _gr_ris.get_command(None, words[0])
    if words[0] == "doctor":  # It parses its own flags, since it must run without click.
        with contextlib.redirect_stdout(io.StringIO()) as text, contextlib.suppress(SystemExit):
            _gr_ris.main(["doctor", "--help"])
        found = re.findall(r"^  (--[\w-]+)( [A-Z]+)?", text.getvalue(), re.MULTILINE)
        return [click.Option([name], is_flag=not value) for name, value in found]
    if isinstance(command, click.Group):
        command, words = command.get_command(None, words[1]), words[1:]
    context = command.make_context("", words[1:], resilient_parsing=True)
    flags = (each for each in command.get_params(context) if isinstance(each, click.Option))
    return [flag for flag in flags if "--help" not in flag.opts]


def without(words, name):
    """Returns a command line without a flag and its value, and that value or None."""
    if name not in words:
        return words, None
    at = words.index(name)
    return without(words[:at] + words[at + 2 :], name)[0], words[at + 1]


def names(message, flag):
    return any(re.search(rf"{name}(?![\w-])", message) for name in flag.opts)


def calls_idle(outcome, flag):
    subjects = (re.match("(.*) ha(s|ve) no effect", each) for each in outcome.warnings)
    return any(names(found[1], flag) for found in subjects if found)


@dataclass
class Trial:
    """Changes the flags of one command, with one scheme if it has schemes."""

    command: str
    scheme: str
    inputs: Path

    def words_of(self, text):
        nowhere = self.inputs / "no-such-port"
        return shlex.split(text.format(scheme=self.scheme or "scene", nowhere=nowhere))

    def entry(self, table, flag):
        starts = [f"{self.command} {self.scheme} ", f"{self.command} ", f"{self.scheme} ", ""]
        return next(filter(None, (table.get(start + flag.opts[0]) for start in starts)), None)

    def changes(self, words, flag):
        """Lists the command lines that differ from `words` only in this flag."""
        name = flag.opts[0]
        if flag.secondary_opts:
            other = flag.secondary_opts[0] if flag.default else name
            return [[word for word in words if word != other] + [other] * (other not in words)]
        if flag.is_flag:
            return [[word for word in words if word != name] + [name] * (name not in words)]
        others, present = without(words, name)
        present = present or flag.default
        choices = [each for each in getattr(flag.type, "choices", ()) if each != present]
        values = self.words_of(self.entry(VALUES, flag) or "") or choices[:1]
        assert values, f"{name} needs an entry in VALUES"
        return [[*others, name, value] for value in values if value != present]

    def verdict(self, flag, before, after):
        """Returns one of GOOD, or else says what is wrong."""
        if after.refusal:
            cause = self.entry(REFUSALS, flag)
            is_named = names(after.refusal, flag) or (cause and re.search(cause, after.refusal))
            return REFUSED if is_named else f"gets an unrelated error ({after.refusal})"
        is_same = are_alike(before.result, after.result)
        if calls_idle(after, flag):
            is_true = is_same or self.entry(SIDE_EFFECTS, flag) or calls_idle(before, flag)
            return IDLE if is_true else "is said to have no effect, but has one"
        if not is_same:
            return CHANGES
        is_named = any(names(each, flag) for each in after.warnings - before.warnings)
        return NAMED if is_named or calls_idle(before, flag) else "does nothing, in silence"

    def verdicts(self, context):
        """Yields each flag of this context with a verdict, and the command line that got it."""
        scheme = self.scheme if self.command in WITH_SCHEMES.keys() - {"receive"} else ""
        words = self.words_of(f"{self.command} {scheme} {context.arguments}")
        before = run(words, self.inputs)
        assert not before.refusal, shlex.join(words)
        assert are_alike(before.result, run(words, self.inputs).result), shlex.join(words)
        for flag in flags_of(words):
            chosen = context.headings
            is_chosen = not chosen or flag.heading in chosen or flag.opts[0] in chosen.split()
            if not is_chosen or self.entry(RIGHTLY_IDLE, flag):
                continue
            for changed in self.changes(words, flag):
                yield (
                    flag,
                    (found := self.verdict(flag, before, run(changed, self.inputs))),
                    changed,
                )
                can_vary = self.command == "ber" and flag.heading != "Sweep" and not flag.is_flag
                if found == IDLE and can_vary:
                    varied = [*changed[:-2], "--vary", f"{changed[-2][2:]}={changed[-1]}"]
                    yield flag, self.verdict(flag, before, run(varied, self.inputs)), varied


def cases():
    for command in _gr_ris.list_commands(None):
        if command in WITH_SCHEMES:
            yield from ((command, scheme) for scheme in BUILT_IN)
        else:
            yield command, "kmeans" if command == "clusters" else ""


@pytest.mark.parametrize(("command", "scheme"), list(cases()))
@pytest.mark.one_stack
@pytest.mark.slow
def test_each_flag_changes_the_result_or_is_named(command, scheme, inputs, monkeypatch):
    stand_ins.install(monkeypatch)
    trial = Trial(command, scheme, inputs)
    with_schemes = WITH_SCHEMES.get(command)
    contexts = with_schemes(scheme) if with_schemes else map(Context, CONTEXTS[command])
    faults, accepted = [], set()
    for context in contexts:
        for flag, found, words in trial.verdicts(context):
            if found not in GOOD:
                faults.append(f"{flag.opts[0]} {found}, in: {shlex.join(words)}")
            if found != REFUSED or trial.entry(ALWAYS_REFUSED, flag):
                accepted.add(flag.name)
    # No context may leave a flag out, or give it only values that are refused anyway.
    for flag in flags_of(words):
        if flag.name not in accepted and not trial.entry(RIGHTLY_IDLE, flag):
            faults.append(f"{flag.opts[0]} is never accepted")
    assert not faults, "\n".join(faults)


def test_the_trial_finds_a_flag_whose_warning_is_gone(inputs, monkeypatch):
    monkeypatch.setattr(_link_settings, "warn_of_idle", lambda *reason, **settings: None)
    trial = Trial("clusters", "kmeans", inputs)
    found = trial.verdicts(Context(f"--json {LINE_OF_SIGHT}", "Channel, Simulated impairments"))
    silent = {flag.opts[0] for flag, verdict, _ in found if verdict not in GOOD}
    assert silent == {"--doppler", "--feedback-delay"}
