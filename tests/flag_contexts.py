"""The command lines in which tests/cli/qa_flags.py changes flags, and the files that they read.

Each command runs in an empty subfolder of the folder that holds those files. {nowhere} stands for a
serial port that does not exist.
"""

import re
import socket
from dataclasses import dataclass

import numpy as np
from gnuradio import ris
from gnuradio.ris.schemes._registry import BUILT_IN
from streams import free_port

from channel_files import draws

LINE_OF_SIGHT = "--distance 3 --frequency 5.5e9"
SCATTERING = f"{LINE_OF_SIGHT} --rician-k 3"
MEASURED = "--element-response ../elements.csv --where w=1 --frequency 5.5e9"
SCENE = "--scene ../{scheme}.toml"
STREAM = f"udp://127.0.0.1:{free_port(socket.SOCK_DGRAM)}"
POWERS = "--power-dbm 0 --noise-dbm -10"
VIRTUAL_RADIO = "--usrp type=virtual --controller sequencer://virtual --frequency 5.5e9"
# With `desk=0`, the emulation is left to `gr-ris desk`, so the command treats the radio as a real
# one.
REAL_RADIO = VIRTUAL_RADIO.replace("type=virtual", "type=virtual,desk=0")
VIRTUAL_RECEIVER = VIRTUAL_RADIO.replace(
    "--usrp type=virtual", "--carrier external --radio virtual"
)
REAL_RECEIVER = VIRTUAL_RECEIVER.replace("--radio virtual", "--radio virtual?desk=1")
CHANNEL = "Channel, Simulated impairments"
SMALL = {
    "qrm": "--elements 48",
    "qam": "--elements 48 --bits 4",
    "sm": "--elements 48 --bits 3",
    "kmeans": "--elements 4",
    "ssk": "--elements 48 --constellation bpsk",
}
# Each of these sets of flags puts a scheme into another mode of operation.
MODES = {
    "qrm": [
        "--detector two-stage",
        "--psk-bits 1",
        "--psk-bits 1 --phase-levels 2",
        "--ris-bits 1",
        "--groups 48",
        "--indexing max-min",
        "--channel iot",
    ],
    "dpolsk": ["--detector coherent", "--detector differential", "--rotation-rate 3"],
    "stcm": ["--mirrors 0"],
    "kmeans": ["--selection strongest", "--selection single-element", "--patterns 2"],
    "ssk": ["--feedback 0", "--feedback 1 --board openris", "--antennas 1 --feedback 3"],
    "qam": ["--symbols-from carrier", "--no-focus", "--channel iot"],
    "sm": ["--detector greedy", "--channel iot", "--bits 1"],
}


@dataclass(frozen=True)
class Context:
    """A command line whose flags are changed one at a time.

    If `headings` is given, only the flags and the sections of --help that it names are changed.
    """

    arguments: str
    headings: str = ""


def sizeless(arguments):
    """Removes --elements from the arguments, because a scene sets the surface's size itself."""
    return re.sub(r"--elements \d+", "", arguments)


def sweep_contexts(scheme):
    low = BUILT_IN[scheme].sweep_snrs_db[0] - 14
    start = f"{SMALL.get(scheme, '')} --json --frame-length 128"
    near = f"--frames 6 --snr {low}:7:{low + 21}"
    yield Context(f"{start} {near}", "Sweep")
    yield Context(f"{start} {near} {MODES[scheme][0]}", "Sweep")
    yield Context(f"{start} --snr {low + 14} --max-bits 1e6 --frame-length 2", "Sweep")
    yield Context(f"{start} --target-ber 0.1 --frames 12", "Sweep")
    start += " --theory-frames 0"  # Otherwise a flag could pass by changing only the theory.
    yield Context(f"{start} {near}", f"Scheme Surface {CHANNEL} Geometry Decoding Output General")
    yield Context(f"{start} --frames 6", "--ebn0")
    if scheme == "qrm":
        yield Context(
            f"{start} --snr {low + 21} --fec convolutional --max-blocks 4", "--max-blocks Decoding"
        )
    else:
        yield Context(f"{start} --snr {low + 21} --fec convolutional --frames 6", "Decoding")
    yield Context(f"{start} --frames 6 --power-dbm 0 --noise-dbm {-low - 7}", "Channel")
    if scheme != "dpolsk":
        yield Context(f"{start} {near} --doppler 0", CHANNEL)
    for mode in MODES[scheme]:
        yield Context(f"{start} {near} {mode}", f"Scheme Surface {CHANNEL}")
    if scheme != "stcm":
        low += BUILT_IN[scheme]._path_loss_db(BUILT_IN[scheme].link(distance=3, frequency=5.5e9))
        far, scene = f"--frames 6 --snr {low}:7:{low + 21}", f"Scheme Surface {CHANNEL} Geometry"
        yield Context(f"{start} {far} {LINE_OF_SIGHT}", scene)
        yield Context(f"{start} {far} {SCATTERING}", scene)
        yield Context(f"{sizeless(start)} {far} {SCENE}", f"Surface {CHANNEL} Geometry")
        yield Context(f"{start} {near} --board openris", "Surface")
        if scheme == "qrm":
            yield Context(f"{start} {near} --spatial-correlation", "Surface")
        yield Context(f"{start} {near} {MEASURED}", "Scheme Surface")
        yield Context(f"{start} {near} --channel-file ../{scheme}.npz", scene)
        yield Context(f"{start} {near} --channel-file ../{scheme}-once.npz", CHANNEL)


def scene_contexts(scheme, bare, states=""):
    """Yields only a few contexts, because `sweep_contexts` already covers the same code."""
    start = f"{bare} {states}"
    yield Context(f"{start} {POWERS}", "Channel")
    if scheme in ("qrm", "dpolsk"):
        yield Context(f"{start} {MODES[scheme][0]}", "Scheme")
    if scheme in ("qrm", "qam", "sm"):
        bits = "--psk-bits 2" * (scheme == "qrm")
        yield Context(f"{start} --channel iot {bits}", "Scheme Channel")
    if scheme != "stcm":
        yield Context(f"{start} {LINE_OF_SIGHT}", "Surface Channel Geometry Packets General")
        yield Context(f"{sizeless(bare)} {SCENE}", "Geometry")
        yield Context(f"{bare} {MEASURED}", "Surface Packets")
        yield Context(f"{start} --channel-file ../{scheme}.npz", "Channel General")


def states_for(scheme):
    """Returns the flag for the discrete states that a controller needs. STCM needs no flag."""
    return {"stcm": "", "kmeans": "--phase-levels 2"}.get(scheme, "--phase-levels 8")


def link_contexts(scheme):
    start = f"{SMALL.get(scheme, '')} --json --input ../text.txt --output copy.txt"
    yield Context(start)
    yield Context(f"{start} --frame-length 32", "Channel")
    yield Context(f"{start} --delay-spread 1e-6", "Surface Channel Packets")
    yield Context(f"{start} --record air", "Surface Packets")
    yield from scene_contexts(scheme, start)
    yield Context(f"{start} {VIRTUAL_RADIO} {states_for(scheme)}")
    yield Context(f"{start} {REAL_RADIO} {states_for(scheme)}")
    if scheme in ("qrm", "dpolsk", "qam"):
        headings = "" if scheme == "qam" else "Radio"
        yield Context(f"{start} {VIRTUAL_RECEIVER} {states_for(scheme)}", headings)
    if scheme == "qam":
        start = start.replace("--bits 4", "") + f" {REAL_RECEIVER} {states_for(scheme)}"
        yield Context(start, "Channel Geometry General")
        yield Context(f"{start} --envelope {LINE_OF_SIGHT}", "Channel Geometry Packets General")


def transmit_contexts(scheme):
    start = f"{SMALL.get(scheme, '')} --json --input ../text.txt {states_for(scheme)}"
    yield Context(f"{start} {REAL_RADIO}")
    yield Context(f"{start} {REAL_RADIO} --return-link tcp://127.0.0.1:9", "Packets Geometry")
    yield Context(f"{start} {REAL_RADIO} --input {STREAM}", "Transfer")
    if scheme != "stcm":
        yield Context(f"{start} {REAL_RADIO} {LINE_OF_SIGHT}", "Surface Channel Geometry General")
        yield Context(f"{start} {REAL_RADIO} --channel-file ../{scheme}.npz", "Channel General")
        bare = start.replace(states_for(scheme), "")
        yield Context(f"{sizeless(bare)} {REAL_RADIO} {SCENE}", "Geometry General")
        yield Context(f"{bare} {REAL_RADIO} {MEASURED}", "Surface")
        yield Context(f"{bare} {REAL_RADIO.replace('sequencer:', 'openris:')}", "Surface")
    if scheme in ("qrm", "qam", "sm"):
        yield Context(f"{start} {REAL_RADIO} --channel iot", "Channel")
    if scheme in ("qrm", "dpolsk"):
        yield Context(f"{start} {REAL_RADIO} {MODES[scheme][0]}", "Scheme")
    if scheme == "qam":
        tone = REAL_RADIO.replace("--usrp type=virtual,desk=0", "--carrier external")
        yield Context(f"{start.replace('--bits 4', '')} {tone}", "Packets Radio")


def calibrate_contexts(scheme):
    yield Context(f"{SMALL.get(scheme, '')} --json {REAL_RADIO} {states_for(scheme)}")
    yield from desk_contexts(scheme)


def desk_contexts(scheme):
    start = f"{SMALL.get(scheme, '')} --json {VIRTUAL_RADIO}"
    yield Context(f"{start} {states_for(scheme)}")
    yield from scene_contexts(scheme, start, states_for(scheme))
    if scheme == "qam":
        yield Context(f"{start} {states_for(scheme)} --bits 1", "Packets")
    if scheme != "stcm":  # The controller's board supplies the states.
        yield Context(start.replace("sequencer:", "openris:"), "Surface")


def receive_contexts(scheme):
    raw = f"../{scheme}.cfile --output copy.txt --json --scheme {scheme}"
    yield Context(f"{raw} --samples-per-symbol 4")
    yield Context(f"{raw} --sample-rate 4e5 --symbol-rate 1e5", "Capture Packets")
    live = (
        f"--radio soapy://driver=none --output copy.txt --json --scheme {scheme} --frequency 5.5e9"
    )
    yield Context(f"{live} {states_for(scheme)}", "Transfer Radio Capture Packets Output")
    if scheme == "qrm":
        yield Context(f"{raw} --samples-per-symbol 4 --detector two-stage", "Scheme")
        yield Context("../qrm.sigmf-meta --output copy.txt --json")


WITH_SCHEMES = {
    "ber": sweep_contexts,
    "link": link_contexts,
    "transmit": transmit_contexts,
    "calibrate": calibrate_contexts,
    "desk": desk_contexts,
    "receive": receive_contexts,
}

_SURFACE = "--rows 4 --columns 4"
_HELD = "--phase-levels 2 --pattern ../patterns.txt --pattern-index 0"
_BEAMS = ["", "--target-angle 10,40 --frequency 5.5e9", _HELD, MEASURED]
_BEAMS = [f"{_SURFACE} --distance 0.1 --json {each}" for each in [*_BEAMS, "--board opensourceris"]]
_BEAMS.append(f"--json {SCENE}")
_SEARCH = f"{_SURFACE} --json --frequency 5.5e9 --readings 24"
_REHEARSAL = f"{_SEARCH} --controller virtual:// --meter virtual --method greedy"
_LAB = f"{_SEARCH} --controller opensourceris://{{nowhere}} --meter scpi://"
_FIT = f"../powers.csv {_SURFACE} --json --frequency 5.5e9"
_TRACK = f"{_SURFACE} --json --frequency 5.5e9 --readings 40"
_WALK = f"{_TRACK} --controller virtual:// --meter virtual"
_CAMPAIGN = "--json --frequency 5.5e9 --out a.csv --controller virtual:// --meter virtual"
_SMALL_CAMPAIGN = f"{_CAMPAIGN} {_SURFACE} --distance 0.3"
_LAB_CAMPAIGN = f"{_SMALL_CAMPAIGN} --controller opensourceris://{{nowhere}} --meter scpi://"
_CLUSTERS = ["", *MODES["kmeans"][:2], SCATTERING, LINE_OF_SIGHT, MEASURED, SCENE]
_FADING = "--json --elements 8 --users 2 --frames 4"
_DOWNLINKS = [
    _FADING,
    f"{_FADING} --delay-spread 1e-7 --bandwidth 1e7",
    f"{_FADING} --spatial-correlation --frequency 5.5e9 --pitch 0.01",
    "--json --frames 4 --scene ../users.toml",
    "--json --frames 4 --users 2 --channel-file ../users.npz",
]
CONTEXTS = {
    "rate": [
        *(f"{each} --snr {70 if 'scene' in each else -5}" for each in _DOWNLINKS),
        f"{_FADING} {MEASURED} --snr -5",
        f"{_FADING} --power-dbm 0 --noise-dbm 5 --pilots 20",
    ],
    "draws": [f"{each} --out draws.npz" for each in _DOWNLINKS],
    "plot": ["../results.json --out curves.svg"],
    "clusters": [
        f"--json --seed 3 {each}" for each in [*_CLUSTERS, "--channel-file ../kmeans.npz"]
    ],
    "element": ["../elements.csv --where w=1 --json", "../element.csv"],
    "beam": [f"{each} --angles 0,15" for each in _BEAMS],
    "coverage": [f"{each} --points 3" for each in [*_BEAMS, f"{_SURFACE} --distance 0.1"]],
    "search": [
        f"{_REHEARSAL} {MEASURED}",
        f"{_REHEARSAL} --phase-levels 2",
        f"--json --readings 24 --controller virtual:// --meter virtual --method greedy {SCENE}",
        f"{_REHEARSAL} --phase-levels 2 --source-angle 10 --distance 0.2",
        _LAB,
        f"{_LAB} --method greedy",
    ],
    "track": [
        f"{_WALK} {MEASURED}",
        f"{_WALK} --phase-levels 2 --source-angle 10 --distance 0.2",
        f"--json --readings 40 --controller virtual:// --meter virtual {SCENE}",
        f"{_TRACK} --controller opensourceris://{{nowhere}} --meter scpi://",
    ],
    "measure": [
        f"{_SMALL_CAMPAIGN} {MEASURED} --random 2 --positioner virtual --positions 0,10",
        f"{_SMALL_CAMPAIGN} --phase-levels 2 --target-angle 20",
        f"{_SMALL_CAMPAIGN} --board openris --patterns ../other-patterns.txt",
        f"{_CAMPAIGN} {SCENE} --random 2",
        f"{_LAB_CAMPAIGN} --random 2".replace("--distance 0.3", ""),
    ],
    "fit": [
        f"{_SURFACE} --json --reading -130",
        _FIT,
        f"{_FIT} --turning surface",
        f"{_FIT} {MEASURED}",
        f"../powers.csv --json {SCENE}",
    ],
    "scene": ["../scene.toml --json"],
    "demo": ["../text.txt --json"],
    "doctor": ["--port {nowhere} --json"],
    "bench": ["--json"],
    "reproduce": ["ssk --quick --out report --json"],
}


_SCENE = """frequency = 5.5e9
surfaces = [{{ rows = {}, columns = {}, phase_levels = {}, polarizations = {} }}]
transmitter = {{ antennas = {}, position = {} }}
users = [{{ position = {}, antennas = {} }}]
"""


def write_inputs(folder):
    """Writes the files that the contexts read."""
    (folder / "text.txt").write_text("Across" * 8)
    for name, description in BUILT_IN.items():
        bits = 128 * {"qam": 4, "sm": 5, "ssk": 4}.get(
            name, description.link().scheme.bits_per_symbol
        )
        (folder / f"{name}.py").write_text(f"def ones(csi, received):\n    return [1.0] * {bits}")
    (folder / "another.txt").write_text("And back")
    (folder / "patterns.txt").write_text("0x1234\n0xF0A5\n")
    (folder / "other-patterns.txt").write_text("0x4321\n")
    (folder / "element.csv").write_text("state,magnitude_db,phase_deg\n0,-1,10\n1,-4,170\n")
    headings = [f'"{part}(S({port},1))"' for port in (1, 2) for part in ("dB", "ang_deg")]
    rows = [",".join(["Cv [pF]", "w [mm]", "Freq [GHz]", *headings])]
    for state, w, ghz in np.ndindex(2, 2, 2):
        turn = state * (130 + 20 * w + 60 * ghz)
        rows.append(f"{state + 1},{w + 1},{5 + ghz},{-1 - 3 * w - 4 * ghz},{turn},-9,{-turn}")
    (folder / "elements.csv").write_text("\n".join(rows) + "\n")

    for name, description in BUILT_IN.items():
        if description.elements:
            is_small = "--elements 48" in SMALL.get(name, "")
            scheme = description.link(**({"elements": 48} if is_small else {})).scheme
            sizes = scheme.elements, scheme.transmitters, scheme.receivers
            for file, count in [(name, 7), (f"{name}-once", 1)]:
                arrays = draws(*sizes, count=count, gain=0.5)
                np.savez(folder / file, **arrays | {"D": 8 * arrays["D"]})

    # scene.toml is for the commands that take no scheme. Its antennas stand where powers.csv,
    # written below, has them.
    shapes = {"scene": (4, 4, 2, 1, 1), "kmeans": (2, 2, 2, 1, 3), "ssk": (6, 8, 8, 1, 4)}
    shapes |= {"dpolsk": (6, 8, 8, 2, 1), "qrm": (6, 8, 8, 1, 1), "qam": (6, 8, 8, 1, 1)}
    shapes["sm"] = shapes["qam"]
    for name, shape in shapes.items():
        x, y = (10, 0) if name == "scene" else (2, 1)
        for file, z in [(name, 0), (f"{name}-other", 0.3)]:
            text = _SCENE.format(
                *shape, [x, y, z], [0.8 * x, -0.6 * x, 0], 4 if name == "sm" else 1
            )
            (folder / f"{file}.toml").write_text(text)

    for file, z in [("users", 0), ("users-other", 0.3)]:
        text = _SCENE.format(
            4, 8, 256, 1, 2, [0.2, 0.1, z], [1, -1, 0], "1, count = 2, radius = 0.5"
        )
        paths = "paths = { reflected = { k = 1 }, delay_spread = 1e-8 }"
        (folder / f"{file}.toml").write_text(text.replace("phase_levels = 256,", "") + paths)
    np.savez(folder / "users", **draws(8, 2, 2, count=7, gain=0.5))

    ris.study.sweep(BUILT_IN["qrm"].link, [-20, 9], frames=2, out=folder / "results.json")
    for name, description in BUILT_IN.items():
        link, samples = description._link(None, 1, {}), b""
        for text in (b"Across", b"And back"):
            packet_format, snr_db = ris.packet_format(link.scheme), description.link_snr_db + 10
            ris.link.send(text, packet_format, link.channel, snr_db, record=folder / name)
            samples += (folder / f"{name}.sigmf-data").read_bytes()
        (folder / f"{name}.cfile").write_bytes(samples)

    rows, surface = ["pattern_hex,angle_deg,power_db"], ris.surface(4, 4, frequency=5.5e9)
    for number in np.random.default_rng(0).integers(1 << 16, size=4):
        pattern = np.where(number >> np.arange(16)[::-1] & 1, -0.7 + 0.2j, 1)
        for angle in range(-40, 41, 10):
            far = 10 * np.array([np.cos(np.radians(angle)), np.sin(np.radians(angle)), 0])
            paths = ris.geometric_channel(surface, [10, 0, 0], far).state().cascade.ravel()
            rows.append(f"0x{number:04X},{angle},{20 * np.log10(abs(pattern @ paths)):.2f}")
    (folder / "powers.csv").write_text("\n".join(rows) + "\n")
