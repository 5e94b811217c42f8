"""The names and the orders of axes under which people save channel draws."""

import json
import re
import shlex
import struct
import warnings

import numpy as np
import pytest
from gnuradio.ris.files import read_channel
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import savemat

from channel_files import SAVERS, assert_gains, draws, save_hdf5, save_npz, swept
from support import CASES, advice_in, complex_normal


@pytest.mark.parametrize(
    ("name", "errors", "used"),
    [
        ("direct-path-dropped/reference.mat", 169, "D=D(draws)"),
        ("direct-path-dropped/named-Hd.mat", 169, "D=Hd(draws)"),
        ("direct-path-dropped/named-h_d.npz", 169, "D=h_d(draws)"),
        ("direct-path-dropped/named-h_SISO.mat", 169, "D=h_SISO(draws)"),
        ("channel-file-layouts/reference.mat", 98, "H=H(elements,draws)"),
        ("channel-file-layouts/reference-no-direct.mat", 194, "no direct path"),
        ("channel-file-layouts/draws-first.npz", 98, "H=H(draws,elements)"),
        ("channel-file-layouts/simris-v15.mat", 98, "G=g(elements,draws)"),
        ("channel-file-layouts/vectors.npz", 194, "H=h(elements,draws)"),
        ("channel-file-layouts/vectors-capitals.mat", 194, "G=G(elements,draws)"),
    ],
)
def test_each_usual_layout_gives_the_errors_of_the_documented_one(name, errors, used):
    done = swept(CASES / name)
    result = json.loads(done.stdout)
    assert result["points"][0]["errors"] == errors
    assert used in result["files"][0]["used"]
    # Only plain vectors without a direct path leave a doubt about which axis counts the draws.
    assert (
        ("could also hold 24 elements" in done.stderr) == bool(done.stderr) == ("vectors" in name)
    )


def first(array):
    return np.moveaxis(array, 2, 0)


SETTINGS = {
    "N": 6,
    "d": 0.5,
    "D": 30.0,
    "G": 5.0,
    "h0": np.arange(8.0),
    "snr_db": np.arange(7.0),
    "position": np.ones((6, 3)),
}


@pytest.mark.usefixtures("without_a_child")
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("saver", SAVERS)
@pytest.mark.parametrize(
    ("names", "sizes", "arrange"),
    [
        ("h g d", (6, 2, 3, 5), np.asarray),
        ("G Hr Hd", (6, 4, 1, 5), np.squeeze),
        ("h_t h_r h_direct", (9, 1, 1, 4), np.squeeze),
        ("H_bs_ris H_ris_ue H_bs_ue", (6, 2, 3, 5), first),
        ("g hr h", (6, 1, 1, 5), np.squeeze),
        ("H1 H2 H0", (20, 1, 1, 30), lambda array: array.squeeze().T),
    ],
)
def test_usual_names_and_layouts_are_read_among_settings(saver, names, sizes, arrange, tmp_path):
    arrays = draws(*sizes)
    renamed = dict(zip(names.split(), map(arrange, arrays.values()), strict=True))
    settings = {name: np.atleast_2d(value) for name, value in SETTINGS.items()}
    SAVERS[saver](tmp_path / "a.mat", settings | renamed)
    channel = read_channel(tmp_path / "a.mat")
    assert_gains(channel, arrays)
    assert set(channel.reading.passed_over) == settings.keys() - renamed.keys()


@pytest.mark.filterwarnings("error")
def test_a_ray_tracers_arrays_are_named_with_their_axes(tmp_path):
    arrays = draws(6, 2, 3, 5)
    arrays["H"][:] = arrays["H"][..., :1]
    carriers = np.stack([0 * arrays["G"], arrays["G"].conj()]).transpose(3, 2, 0, 1)[None]
    save_hdf5(tmp_path / "a.h5", {"scene/feed": arrays["H"][..., 0].T, "scene/cfr": carriers})
    with pytest.raises(
        ValueError, match=r"no array H, but 'scene/cfr' \(1, 5, 6, 2, 3\), .*`arrays`"
    ):
        read_channel(tmp_path / "a.h5")
    del arrays["D"]
    for axes in ("0,draws,elements,1,receivers", "draws, elements, 1, receivers"):
        picks = f"H=scene/feed(transmitters,elements) G=scene/cfr*({axes})"
        assert_gains(read_channel(tmp_path / "a.h5", arrays=picks), arrays)


ARRAYS = draws(16, 1, 1, 24, 1)
H, G, D = ARRAYS.values()


@pytest.mark.parametrize(
    ("arrays", "message"),
    [
        ({"H": G, "G": H, "D": D}, "H and G seem to be swapped"),
        ({"H": first(G), "G": first(H), "D": first(D)}, "H and G seem to be swapped"),
        ({"H": H, "G": G, "bypass": D}, "bypass has the size of a direct path"),
        ({"H": H, "G": G, "Hd": D, "h0": 0 * D}, "Hd and h0 could each be D"),
        (
            {f"run {k}/{name}": ARRAYS[name] * k for k in (1, 2) for name in "HGD"},
            "'H=run 2/H G=run 2/G D=run 2/D'",
        ),
    ],
)
def test_a_refusal_names_the_readings_and_its_advice_succeeds(arrays, message, tmp_path):
    save_npz(tmp_path / "a.npz", arrays)
    save_npz(tmp_path / "plain.npz", ARRAYS)
    done = swept(tmp_path / "a.npz")
    assert (done.returncode, message in done.stderr) == (2, True)
    advised, plain = (
        swept(tmp_path / "a.npz", *advice_in(done.stderr)),
        swept(tmp_path / "plain.npz"),
    )
    assert advised.stderr == ""
    assert json.loads(advised.stdout)["points"] == json.loads(plain.stdout)["points"]


def test_vectors_with_two_likely_readings_are_refused_with_both(tmp_path):
    save_npz(tmp_path / "a.npz", {"h": H.squeeze().T, "g": G.squeeze().T})
    said = swept(tmp_path / "a.npz").stderr
    flags = re.findall(r"(\d+) elements[^(]*\((--channel-arrays '[^']*')", said)
    assert sorted(elements for elements, _ in flags) == ["16", "24"]
    for elements, flag in flags:
        result = json.loads(swept(tmp_path / "a.npz", *shlex.split(flag)).stdout)
        assert result["parameters"]["elements"] == int(elements)


@pytest.mark.parametrize(
    ("others", "message"),
    [
        ({"distance": np.ones((1, 24))}, "distance could hold gains, but went unused"),
        ({"D": np.ones((1, 24))}, "D is real: if it is no direct path"),
        ({"Hd": np.array(["text"])}, "Hd could hold gains, but went unused"),
        ({"D": D, "H_los": H}, "H_los could hold gains, but went unused"),
        ({"H": np.ones((2, 16, 5)), "G": np.ones((16, 2, 5))}, "H and G seem to be swapped"),
    ],
)
def test_unused_data_of_the_right_size_and_a_likely_swap_get_a_warning(others, message, tmp_path):
    save_npz(tmp_path / "a.npz", {"H": H, "G": G} | others)
    with pytest.warns(UserWarning, match=f"a.npz: {message}"):
        read_channel(tmp_path / "a.npz")


@pytest.mark.parametrize(
    ("picks", "message"),
    [
        ("H", "must be such as"),
        ("H=H H=G", "must be such as"),
        ("H=absent", "names absent, but it has"),
        ("H=H(receivers,draws)", "gives H the axis 'receivers'"),
        ("H=H(elements)", r"H has the shape \(16, 1, 24\)"),
        ("H=H(elements,24)", r"H has the shape \(16, 1, 24\)"),
        ("H=H(draws,elements) G=G(elements,draws)", "do not fit together"),
    ],
)
def test_wrong_picks_get_their_fault(picks, message, tmp_path):
    save_npz(tmp_path / "a.npz", ARRAYS)
    with pytest.raises(ValueError, match=message):
        read_channel(tmp_path / "a.npz", arrays=picks)


def test_a_matlab_string_beside_the_arrays_does_no_harm(tmp_path):
    def element(kind, content):
        return struct.pack("<II", kind, len(content)) + content + bytes(-len(content) % 8)

    # An object has the class 17, and then its name, its type system and its class, but no shape.
    texts = b"".join(element(1, text) for text in (b"scene", b"MCOS", b"string"))
    string = element(14, element(6, struct.pack("<II", 17, 0)) + texts + element(14, b""))
    savemat(tmp_path / "a.mat", ARRAYS)
    whole = (tmp_path / "a.mat").read_bytes()
    (tmp_path / "a.mat").write_bytes(whole[:128] + string + whole[128:])
    channel = read_channel(tmp_path / "a.mat")
    assert_gains(channel, ARRAYS)
    assert channel.reading.passed_over == ["scene"]


@pytest.mark.slow
@settings(max_examples=80)
@given(st.tuples(*[st.sampled_from([1, 2, 3, 5, 17])] * 4), st.data())
def test_arrays_with_their_axes_in_any_order_are_read_or_get_advice_that_works(
    tmp_path, sizes, data
):
    elements, transmitters, receivers, count = sizes
    rng, stored = np.random.default_rng(0), {}
    shapes = [
        (elements, transmitters, count),
        (receivers, elements, count),
        (receivers, transmitters, count),
    ]
    for name, shape in zip("HGD", shapes[: data.draw(st.integers(2, 3))], strict=False):
        array = complex_normal(rng, *shape).transpose(data.draw(st.permutations(range(3))))
        stored[name] = array.squeeze() if data.draw(st.booleans()) else array
    save_npz(tmp_path / "a.npz", stored)
    choices = [None]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            read_channel(tmp_path / "a.npz")
        except ValueError as error:
            choices = re.findall(r"`arrays` '(H=[HG]\([^']*)'", str(error))
        assert choices or max(transmitters, receivers) > 16
        for picks in choices:
            state = read_channel(tmp_path / "a.npz", arrays=picks).state()
            assert np.isin(state.direct, np.complex64(stored.get("D", 0))).all()
