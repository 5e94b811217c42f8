"""Channel draws in MATLAB, NumPy and HDF5 files."""

import io
import json
import re
import zipfile

import h5py
import numpy as np
import pytest
from gnuradio import ris
from gnuradio.ris.files import read_channel
from gnuradio.ris.study import measure_ber
from scipy.io import savemat

from channel_files import SAVERS, draws, save_7_3, save_npz
from support import gr_ris, gr_ris_json


@pytest.fixture(params=SAVERS)
def save(request, tmp_path, without_a_child):
    def saved(arrays):
        SAVERS[request.param](tmp_path / "room.mat", arrays)
        return tmp_path / "room.mat"

    return saved


@pytest.mark.filterwarnings("ignore:.*could also hold")
@pytest.mark.parametrize(
    "sizes", [(6, 2, 3, 4), (5, 1, 1, 5), (4, 4, 4, 4), (7, 2, 1, 1), (1, 1, 1, 1)]
)
def test_the_gains_are_used_as_they_stand_and_come_round(save, sizes):
    arrays = draws(*sizes)
    channel = read_channel(save(arrays | {"extra": np.ones((2, 2))}), frame_length=9, seed=3)
    assert (channel.elements, channel.transmitters, channel.receivers, channel.draws) == sizes
    assert (channel.frame_length, channel.seed) == (9, 3)
    late = ris.imperfect_feedback(channel, delay_frames=1)
    for frame in range(9):
        for state, k in [(channel.state(frame), frame), (late.feedback(frame), frame - 1)]:
            h, g, d = (arrays[name][..., k % sizes[3]] for name in "HGD")
            assert np.allclose(state.cascade, g[..., None] * h, rtol=1e-5, atol=0)
            assert np.allclose(state.direct, d, rtol=1e-5, atol=0)


@pytest.mark.filterwarnings("ignore:.*are real")
def test_real_gains_and_no_direct_path_will_do(save):
    state = read_channel(save({"H": np.full((2, 1, 3), 2.0), "G": np.ones((1, 2, 3), int)})).state()
    assert (state.cascade.ravel().tolist(), state.direct.item()) == ([2, 2], 0)


def spoilt(name, value):
    array = draws()[name]
    array[-1, -1, 2] = value
    return {name: array}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"G": None}, "no array G, but .*'H'"),
        (
            {"G": np.ones((6, 3, 4))},
            r"G has the shape \(6, 3, 4\), but needs .*6 elements, 4 draws",
        ),
        ({"H": np.ones((0, 0))}, "H is empty"),
        ({"D": np.ones((3, 2, 5))}, "D has the shape"),
        ({"H": np.ones((6, 2, 4, 2))}, "H has the shape"),
        ({"H": np.ones((6, 65, 4)), "D": None}, "transmitters must be from 1 to 64"),
        (spoilt("H", np.nan), "H holds NaN, in draw 3 of 4"),
        (spoilt("D", 1e300), "D holds a gain above"),
    ],
)
def test_a_wrong_array_gets_the_files_name_and_the_fault(save, change, message):
    with pytest.raises(ValueError, match=f"room.mat: .*{message}"):
        read_channel(save({k: v for k, v in (draws() | change).items() if v is not None}))


def test_a_file_that_is_cut_anywhere_is_refused_by_name(save):
    path = save(dict(reversed(draws().items())))
    whole = path.read_bytes()
    for size in range(0, len(whole) - 8, len(whole) // 60):
        path.write_bytes(whole[:size])
        with pytest.raises(ValueError, match=r"room.mat: it "):
            read_channel(path)


def test_a_byte_that_crashes_scipy_is_reported(tmp_path):
    savemat(tmp_path / "a.mat", draws())
    damaged = bytearray((tmp_path / "a.mat").read_bytes())
    damaged[184] = 0  # The type of H's values.
    (tmp_path / "a.mat").write_bytes(damaged)
    with pytest.raises(ValueError, match=r"a.mat: it is .*damaged"):
        read_channel(tmp_path / "a.mat")


def test_objects_and_links_to_other_files_are_not_followed(tmp_path):
    np.savez(tmp_path / "a.npz", H=np.array([[[print]]]), G=np.ones((1, 1, 1)))
    savemat(tmp_path / "b.mat", {"H": {"field": 1}, "G": [[1]]})
    save_7_3(tmp_path / "other.mat", draws())
    with h5py.File(tmp_path / "c.mat", "w") as file:
        file["H"] = file["G"] = h5py.ExternalLink(str(tmp_path / "other.mat"), "H")
    for name in ("a.npz", "b.mat", "c.mat"):
        with pytest.raises(ValueError, match="H is not an array of numbers"):
            read_channel(tmp_path / name)


def test_arrays_past_the_limit_are_refused_before_they_are_read(tmp_path):
    shapes = {"H": (4096, 1, 10**7), "G": (1, 4096, 10**7)}
    with (
        h5py.File(tmp_path / "a.mat", "w") as file,
        zipfile.ZipFile(tmp_path / "b.npz", "w") as archive,
    ):
        for name, shape in shapes.items():
            file.create_dataset(name, shape, "f8", chunks=(1, 1, 1))
            header = io.BytesIO()
            np.lib.format.write_array_header_1_0(
                header, {"descr": "<c16", "fortran_order": False, "shape": shape}
            )
            archive.writestr(f"{name}.npy", header.getvalue())
    savemat(tmp_path / "c.mat", {name: np.ones((*shape[:2], 77)) for name, shape in shapes.items()})
    small = (tmp_path / "c.mat").read_bytes()
    (tmp_path / "c.mat").write_bytes(
        small.replace(np.int32(77).tobytes(), np.int32(10**7).tobytes())
    )
    for name in ("a.mat", "b.npz", "c.mat"):
        done = gr_ris("ber", "qrm", "--channel-file", tmp_path / name, timeout=20)
        assert done.returncode == 2
        assert f"{name}: it declares 81930000000 gains, but the limit is" in done.stderr


@pytest.mark.parametrize(("scheme", "antennas"), [("qrm", 1), ("kmeans", 2), ("ssk", 8)])
def test_a_sweep_takes_its_sizes_from_the_file_and_path_loss_only_shifts_it(
    scheme, antennas, tmp_path
):
    def rate(gain, snr_db):
        arrays = draws(9, antennas, 1, 300, gain)
        save_npz(tmp_path / "a.npz", arrays)
        done = gr_ris(
            "ber",
            scheme,
            "--channel-file",
            tmp_path / "a.npz",
            "--snr",
            snr_db,
            "--frames",
            300,
            "--json",
        )
        result = json.loads(done.stdout)
        assert (done.stderr, result["draws_reused"], result["parameters"]["elements"]) == (
            "",
            False,
            9,
        )
        return result["points"][0]["ber"]

    assert 0 < rate(1e-6, 240) == pytest.approx(rate(1, 0), rel=0.02)


def test_a_sweep_says_once_that_it_reuses_draws(tmp_path):
    save_npz(tmp_path / "a.npz", draws(16, 1, 1, 5, 1))
    flags = ["ber", "qrm", "--channel-file", tmp_path / "a.npz", "--snr", "0,1", "--frames", 6]
    assert gr_ris(*flags).stderr.count("5 draws, and reuses them") == 1
    assert gr_ris_json(*flags).items() >= {"channel_draws": 5, "draws_reused": True}.items()
    assert (
        "a.npz: it has 16 elements, but this qrm link has 8"
        in gr_ris(*flags, "--elements", 8).stderr
    )
    with pytest.warns(UserWarning, match="reuses"):
        measure_ber(ris.qrm(ris.surface(4, 4)), read_channel(tmp_path / "a.npz"), 0)


@pytest.mark.parametrize("scheme", ["qrm", "kmeans", "ssk"])
def test_a_sweep_that_path_loss_drowns_names_snrs_that_show_a_curve(scheme, tmp_path):
    save_npz(tmp_path / "a.npz", draws(8, 1 + (scheme == "ssk"), 1, 2000, 1e-5))
    flags = ["ber", scheme, "--channel-file", tmp_path / "a.npz", "--frames", 300, "--json"]
    said = gr_ris(*flags, "--snr", "0,10").stderr
    # Each of 8 paths loses 200 dB. Together they gain from 9 dB, at random, to 18 dB, in phase.
    assert 9 <= int(re.search(r"received SNR is only (-\d+) dB", said)[1]) - (10 - 200) <= 18
    done = gr_ris(*flags, *re.search(r"--snr \S+\d", said)[0].split())
    rates = [point["ber"] for point in json.loads(done.stdout)["points"]]
    assert (done.stderr, rates[0] > 0.2, rates[-1] < 3e-3) == ("", True, True)
