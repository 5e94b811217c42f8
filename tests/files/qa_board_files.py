"""Board files: their keys, their commands, and what stuck elements and a gain do to a design."""

import itertools
import pickle
import tomllib

import numpy as np
import pytest
from gnuradio import ris
from gnuradio.ris.files import Command, Wiring
from gnuradio.ris.files.boards._checksums import CHECKSUMS
from gnuradio.ris.optimizer import MaxMin, Null, optimize
from home_made import ARDUINO, BOARDS

from support import complex_normal, gr_ris, gr_ris_json, run_block

SMALL = "rows = 2\ncolumns = 3\nfrequency = 5e9\nphase_levels = 4\n"
STUCK = {1: 3, 4: 0}


def board_of(text, folder, **settings):
    (path := folder / "board.toml").write_text(text)
    return ris.board(path, **settings)


def test_a_board_has_its_files_size_states_and_faults(tmp_path):
    board = board_of(ARDUINO, tmp_path)
    assert (board.rows, board.columns, board.pitch, board.frequency) == (
        10,
        10,
        [0.0258] * 2,
        5.8e9,
    )
    assert board.states == pytest.approx([1, 1j, -1, -1j])
    assert board.stuck == {17: 0, 42: 3}
    assert (
        pickle.loads(pickle.dumps(board))
        == board
        != board_of(ARDUINO.replace("SET", "S"), tmp_path)
    )


def test_a_positive_gain_is_named_and_nothing_else(tmp_path):
    with pytest.warns(UserWarning, match="gain_db is [+]4, .* a loss is negative") as caught:
        board_of("gain_db = 4\n" + ARDUINO, tmp_path)
    assert len(caught) == 1


def test_a_second_fit_also_gives_the_boards_whole_gain(tmp_path):
    reading = ris.beams.steer(board_of("gain_db = -4\n" + ARDUINO, tmp_path), 30).target_gain_db - 1
    fitted = gr_ris_json("fit", "--reading", reading, "--board", tmp_path / "board.toml")
    assert fitted == pytest.approx({"gain_db": -1, "board_gain_db": -5}, abs=1e-3)


def test_a_board_keeps_its_pitch_at_another_frequency(tmp_path):
    assert board_of(SMALL, tmp_path, frequency=6e9).pitch == pytest.approx([299_792_458 / 1e10] * 2)


@pytest.mark.parametrize(
    ("order", "expected"),
    [
        ('"rows"', "012301"),
        ('"columns"', "031021"),
        ('"serpentine"', "012103"),
        ("[5, 0, 1, 2, 3, 4]", "101230"),
    ],
)
def test_the_wire_takes_the_elements_in_its_order(order, expected, tmp_path):
    board = board_of(f'{SMALL}order = {order}\n[command]\nsend = "{{digits}}"', tmp_path)
    command, wire = Wiring.of(board).commands(board)
    assert command.filled(wire.sent(np.array([0, 1, 2, 3, 0, 1], np.uint8))) == expected.encode()


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"send": "{{{hex}}}\n"}, b"{1B4}\n"),
        ({"send": "{hex}", "bit_order": "little"}, b"E401"),
        ({"send": [2, "{bits}", 3]}, b"\x02\x1b\x40\x03"),
        ({"send": "{values};", "values": [0, 1.5, "2.50", 15]}, b"0,1.5,2.50,15,1.5;"),
        ({"send": "{bytes}"}, bytes([0, 1, 2, 3, 1])),
        (
            {
                "send": "{bytes}",
                "values": [0, 1, 256, 4095],
                "value_bytes": 2,
                "byte_order": "little",
            },
            bytes.fromhex("0000 0100 0001 ff0f 0100"),
        ),
        (
            {
                "send": "${digits}*{checksum_hex}",
                "checksum": "xor",
                "checksum_from": 1,
                "checksum_to": -1,
            },
            b"$01231*31",
        ),
    ],
)
def test_a_template_is_filled_in_and_read_back(keys, expected):
    command, states = Command(keys, 5, 4), np.array([0, 1, 2, 3, 1], np.uint8)
    assert command.filled(states) == expected
    assert command.parsed(b"noise\n" + expected).tolist() == states.tolist()
    assert command.parsed(expected[1:]) is None


def test_each_checksum_has_its_published_check_value():
    crcs = {"crc8": 0xF4, "crc8-maxim": 0xA1, "crc16-ccitt": 0x29B1, "crc16-xmodem": 0x31C3}
    crcs |= {"crc16-modbus": 0x4B37, "crc32": 0xCBF43926}
    sums = {"xor": 0x31, "sum": 0xDD, "negative-sum": 0x23, "inverted-sum": 0x22, "sum16": 0x1DD}
    assert {name: each.of(b"123456789") for name, each in CHECKSUMS.items()} == crcs | sums


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format = 1", "format = 2", "it has format 2"),
        ("rows", "row", "the nearest is rows"),
        ("rows = 10", "rows = 2.5", "rows must be"),
        ("frequency = 5.8e9", "frequency = 5.8", "frequency is in hertz"),
        ("pitch = 0.0258", "pitch = 25.8", "pitch is in metres"),
        ("phase_levels = 4", "states = [0, 90, 180, 270]", "states are linear reflection"),
        ("phase_levels = 4", "", "just one of phase_levels"),
        ('"serpentine"', '"snake"', "order must be rows, columns, serpentine or a list"),
        ('"serpentine"', str([*range(1, 101)]), "from 0 to 99 once, but has 100"),
        ('"serpentine"', str([0] * 100), "lacks 1"),
        ("42 = 3", "100 = 3", "the elements are 0 to 99"),
        ("42 = 3", "42 = 4", "the states 0 to 3"),
        ("42 = 3", "a = 3", "stuck must give"),
        ("baud = 115200", "gain_db = -3", "it belongs in the top"),
        ("{digits}", "{digits.__class__}", "can have only {digits}"),
        ("{digits}", "{digits!r}", "can have only {digits}"),
        ("{digits}", "{digits:>999999999}", "can have only {digits}"),
        ("{digits}", "{digits", "single brace"),
        ("{digits}", "", "must have one of"),
        ("{digits}", "{digits}{checksum}", "checksum must be one of"),
        ('"SET {digits}\\n"', "'SET {digits}\\n'", "double quotes"),
        ("baud = 115200", "values = [1, 2, 3, 4]", "values is for {values} or {bytes}"),
        ('"SET {digits}\\n"', '"{values}"\nvalues = [1, 2]', "each of the 4 states"),
        ('"SET {digits}\\n"', '[256, "{bits}"]', "bytes from 0 to 255"),
    ],
)
def test_a_fault_is_named_with_its_file(old, new, message, tmp_path):
    with pytest.raises(ValueError, match=r"board\.toml: ") as caught:
        board_of(ARDUINO.replace(old, new), tmp_path)
    assert message in str(caught.value)


def test_a_board_file_has_one_size_and_is_never_overwritten(tmp_path):
    board_of(ARDUINO, tmp_path)
    assert (
        "has 10 x 10 elements, and not 16 x 10"
        in gr_ris("beam", "--board", tmp_path / "board.toml", "--rows", 16).stderr
    )
    done = gr_ris(
        "fit",
        "--reading",
        -90,
        "--board",
        tmp_path / "board.toml",
        "--out",
        tmp_path / "board.toml",
    )
    assert "are the same file" in done.stderr


def test_a_scene_finds_its_board_beside_it(tmp_path):
    board = board_of(ARDUINO, tmp_path)
    text = "transmitter = {position = [3, 0, 0]}\nusers = [{position = [2, 2, 0]}]\n"
    text += 'surfaces = [{board = "board.toml"}]'
    (tmp_path / "scene.toml").write_text(text)
    assert ris.files.read_scene(tmp_path / "scene.toml").surface == board


def test_the_gain_lowers_every_prediction_and_error_rate_alike(tmp_path):
    (lossy := tmp_path / "lossy.toml").write_text("gain_db = -30\n" + ARDUINO)
    boards = board_of(ARDUINO, tmp_path), ris.board(lossy)
    own, weak = (ris.beams.steer(board, 25).target_gain_db for board in boards)
    assert weak == pytest.approx(own - 30, abs=1e-3)
    flags = ["ber", "qrm", "--frames", "50", "--theory-frames", "0", "--board"]
    runs = [(tmp_path / "board.toml", -14), (lossy, 16)]
    own, weak = (
        gr_ris_json(*flags, path, "--snr", snr)["points"][0]["errors"] for path, snr in runs
    )
    assert weak == pytest.approx(own, rel=0.02)
    assert own > 100


@pytest.mark.parametrize("seed", range(5))
def test_a_design_is_the_best_that_the_free_elements_allow(seed):
    rng, surface = np.random.default_rng(seed), ris.surface(2, 3, phase_levels=4, stuck=STUCK)
    cascades, direct = complex_normal(rng, 2, 6), complex_normal(rng, 2)
    allowed = np.array([p for p in itertools.product(range(4), repeat=6) if (p[1], p[4]) == (3, 0)])
    links = [ris.channel_state(each, own) for each, own in zip(cascades, direct, strict=True)]
    best = optimize(surface, links[0])
    assert (
        best.states.tolist()
        == allowed[abs(direct[0] + 1j**allowed @ cascades[0]).argmax()].tolist()
    )
    for objective in (Null(), MaxMin()):
        found = optimize(surface, links, objective)
        scores = objective(abs(direct[:, None] + cascades @ (1j**allowed).T) ** 2)
        assert scores[allowed.tolist().index(found.states.tolist())] >= np.quantile(scores, 0.97)


@pytest.mark.parametrize(
    "channel_of",
    [
        lambda surface: ris.fading_channel(surface, receivers=2),
        lambda surface: ris.fading_channel(surface, delay_spread=1e-7),
        lambda surface: ris.geometric_channel(surface, (2, 1, 0), (3, -1, 0), reflected_k=2),
        lambda surface: ris.imperfect_feedback(ris.fading_channel(surface), delay_frames=1),
    ],
)
def test_a_channel_ignores_what_a_stuck_element_is_told(channel_of):
    sound, faulty = (
        channel_of(ris.surface(2, 3, phase_levels=4, frequency=5e9, stuck=s)) for s in ({}, STUCK)
    )
    told, shown = 1j ** np.array([[1, 1, 2, 0, 2, 3], [1, 3, 2, 0, 0, 3]])
    for frame in (0, 1):
        assert faulty.state(frame).response(told) == pytest.approx(
            sound.state(frame).response(shown), rel=1e-4
        )
    assert faulty.response(told, [0, 3e7]) == pytest.approx(
        sound.response(shown, [0, 3e7]), rel=1e-4
    )


def test_a_map_and_a_filter_ignore_it_too():
    sound, faulty = (
        ris.geometric_channel(
            ris.surface(2, 3, phase_levels=4, frequency=5e9, stuck=s),
            (2, 1, 0),
            (3, -1, 0),
            direct_gain_db=-40,
        )
        for s in ({}, STUCK)
    )
    told, shown = 1j ** np.array([[1, 1, 2, 0, 2, 3], [1, 3, 2, 0, 0, 3]])
    for ours, theirs in [(told, shown), (0 * told, 0 * told)]:
        assert faulty.gains_at(ours, [(1, 2, 0)]) == pytest.approx(
            sound.gains_at(theirs, [(1, 2, 0)])
        )
    tone = [np.exp(0.7j * np.arange(200))]
    [ours], [theirs] = (
        run_block(ris.reflector(channel, 1e8, None, pattern=pattern), tone)
        for channel, pattern in [(faulty, told), (sound, shown)]
    )
    assert ours.data() == pytest.approx(theirs.data(), abs=1e-9)


@pytest.mark.parametrize("scheme", ["qrm", "dpolsk", "qam", "ssk", "kmeans"])
def test_every_scheme_works_around_stuck_elements(scheme, tmp_path):
    size = "rows = 2\ncolumns = 3" if scheme == "kmeans" else "rows = 8\ncolumns = 8"
    (path := tmp_path / "a.toml").write_text(
        f"{size}\npolarizations = 2\nfrequency = 5e9\nphase_levels = 4\nstuck = {{1 = 3, 4 = 0}}"
    )
    link = ris.schemes.describe(scheme).link(board=path)
    assert ris.study.measure_ber(link.scheme, link.channel, snr_db=60, frames=20).errors == 0


@pytest.mark.parametrize("method", ["fit", "greedy", "codebook"])
def test_a_search_never_spends_a_reading_on_a_stuck_element(method):
    stuck = dict.fromkeys(range(0, 64, 4), 1)
    surface, tried = ris.surface(8, 8, phase_levels=2, stuck=stuck), []
    cascade = np.exp(0.9j * np.arange(64))

    class Board(ris.hardware.Driver):
        def set(self, states):
            tried.append(states)

    def read():
        return 20 * np.log10(abs(cascade @ (-1.0) ** tried[-1] + 0.1))

    result = ris.search.find_pattern(Board(None, None), read, 5e9, surface=surface, method=method)
    assert np.array(tried)[:, ::4].all()
    best = optimize(surface, ris.channel_state(cascade, 0.1)).coefficients
    assert result.after_db > 20 * np.log10(abs(cascade @ best + 0.1)) - (
        0.5 if method == "fit" else 6
    )


@pytest.mark.parametrize("kind", BOARDS)
def test_one_reading_sets_the_level_and_keeps_the_rest(kind, tmp_path):
    board = board_of(kind.text, tmp_path)
    reading = ris.beams.steer(board, -20, source_deg=10).target_gain_db - 6 + 13
    gain_db = ris.beams.fit_level(
        reading,
        board,
        target_deg=-20,
        source_deg=10,
        power_dbm=13,
        out=(out := tmp_path / "new.toml"),
    )
    assert gain_db == pytest.approx(-6, abs=1e-3)
    assert ris.board(out).states == pytest.approx(board.states * 10 ** (-6 / 20), abs=1e-4)
    old, new = tomllib.loads(kind.text), tomllib.loads(out.read_text())
    assert [new.get(key) for key in ("order", "stuck", "command")] == [
        old.get(key) for key in ("order", "stuck", "command")
    ]


@pytest.mark.parametrize("command", [["ber", "qrm", "--frames", 1], ["rate", "--snr", 40]])
def test_a_board_with_stuck_elements_takes_its_fitted_channel_but_no_other_file(command, tmp_path):
    board = board_of(ARDUINO, tmp_path)
    fitted, other = tmp_path / "fitted.npz", tmp_path / "other.npz"
    found = ris.search.find_pattern("virtual", "virtual", 5.8e9, surface=board, out=fitted)
    predicted = found.channel().response(board.states[found.states]).item()
    assert 20 * np.log10(abs(predicted)) == pytest.approx(found.after_db, abs=1.5)
    np.savez(other, H=np.full((100, 1, 1), 1j), G=np.full((1, 100, 1), 1j))
    flags = [*command, "--board", tmp_path / "board.toml", "--channel-file"]
    assert gr_ris_json(*flags, fitted)["points"]
    assert "stuck elements" in gr_ris(*flags, other).stderr
