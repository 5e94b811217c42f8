"""Channel draws saved as real and imaginary parts, in cells and structs, or as cascades."""

import json
import re

import h5py
import numpy as np
import pytest
from gnuradio.ris.files import read_channel
from scipy.io import savemat

from channel_files import SAVERS, assert_gains, draws, save_hdf5, save_npz, swept
from support import CASES, advice_in, complex_normal

pytestmark = [pytest.mark.filterwarnings("error"), pytest.mark.usefixtures("without_a_child")]

ARRAYS = draws(6, 1, 1, 5, 1)
H, G, D = ARRAYS.values()


def readings(path, cause):
    """Returns the values of `arrays` that a refusal for this cause advises."""
    with pytest.raises(ValueError, match=cause) as refusal:
        read_channel(path)
    return re.findall(r"`arrays` '?((?<=')[^']*|[^'\s]+)", str(refusal.value))


@pytest.mark.parametrize(
    ("name", "cause", "errors"),
    [
        ("real-and-imaginary-parts/one-draw-last-axis.npz", "real and imaginary parts", 44),
        ("real-and-imaginary-parts/batch-last-axis.npz", "real and imaginary parts", 169),
        ("cells-and-structs/cell-per-draw.mat", None, 169),
        ("cells-and-structs/direct-in-a-cell.mat", None, 169),
        ("cascade-only-channels/cascade.npy", "16 elements", 266),
    ],
)
def test_each_form_gives_the_errors_of_its_plain_file(name, cause, errors):
    done = swept(CASES / name)
    if cause:
        assert (done.returncode, cause in done.stderr) == (2, True)
        done = swept(CASES / name, *advice_in(done.stderr.partition(cause)[2]))
    assert json.loads(done.stdout)["points"][0]["errors"] == errors


@pytest.mark.parametrize("saver", ["v7", "v7.3", "npz"])
@pytest.mark.parametrize("axis", [0, 1, -1])
@pytest.mark.parametrize("sizes", [(6, 1, 1, 5), (6, 3, 4, 5), (6, 1, 1, 1)])
def test_an_axis_of_parts_is_refused_with_advice_that_joins_them(saver, axis, sizes, tmp_path):
    arrays = draws(*sizes)
    SAVERS[saver](tmp_path / "a", {n: np.stack([a.real, a.imag], axis) for n, a in arrays.items()})
    picks = readings(tmp_path / "a", "real and imaginary parts")[0]
    assert_gains(read_channel(tmp_path / "a", arrays=picks), arrays)


def test_two_real_draws_are_read_once_the_user_says_so(tmp_path):
    arrays = {"H": H.real[..., :2], "G": G.real[..., :2]}
    save_npz(tmp_path / "a", arrays)
    picks = readings(tmp_path / "a", "If the gains are real")[-1]
    assert_gains(read_channel(tmp_path / "a", arrays=picks), arrays)
    with pytest.raises(ValueError, match="parts must be an axis of length 2"):
        read_channel(tmp_path / "a", arrays="H=H(parts,draws)")


@pytest.mark.parametrize("saver", ["v7", "v7.3", "npz"])
@pytest.mark.parametrize("names", ["{}_real {}_imag", "{}re {}im", "Re_{} Im_{}", "{}Real {}Imag"])
def test_parts_in_separate_arrays_are_joined(saver, names, tmp_path):
    parts = list(zip(names.split(), (np.real, np.imag), strict=True))
    SAVERS[saver](tmp_path / "a", {f.format(n): p(a) for n, a in ARRAYS.items() for f, p in parts})
    channel = read_channel(tmp_path / "a")
    assert_gains(channel, ARRAYS)
    assert channel.reading.passed_over == []


@pytest.mark.parametrize("save", [save_npz, save_hdf5])
@pytest.mark.parametrize("names", ["re,im", "Real,Imag", "r,i", "imag,real"])
def test_parts_in_a_compound_type_are_joined(save, names, tmp_path):
    def compound(array):
        parts = [array.real if name[0] in "rR" else array.imag for name in names.split(",")]
        return np.rec.fromarrays(parts, names=names)

    save(tmp_path / "a", {name: compound(array) for name, array in ARRAYS.items()})
    assert_gains(read_channel(tmp_path / "a"), ARRAYS)


@pytest.mark.parametrize("names", ["{} {}_phase", "{}_mag {}_phase_deg", "{} {}_imag", "{}r {}i"])
def test_magnitudes_or_real_parts_are_never_taken_for_the_whole(names, tmp_path):
    stored = {form.format(n): abs(ARRAYS[n]) for n in "HG" for form in names.split()}
    save_npz(tmp_path / "a", stored)
    with pytest.raises(ValueError, match=r"magnitude \* exp\(1j \* radians\).* H_real and H_imag"):
        read_channel(tmp_path / "a")


def test_real_hops_get_a_warning_until_they_are_confirmed(tmp_path):
    arrays = {"H": abs(H), "G": abs(G)}
    save_npz(tmp_path / "a", arrays)
    with pytest.warns(UserWarning, match="H and G are real, so they have no phase") as said:
        read_channel(tmp_path / "a")
    assert_gains(read_channel(tmp_path / "a", arrays=str(said[0].message).split("'")[-2]), arrays)


def cells(values):
    array = np.empty((1, len(values)), object)
    for k, value in enumerate(values):
        array[0, k] = value
    return array


def per_draw(array):
    return cells(list(np.moveaxis(array, 2, 0)))


MIMO = draws(6, 2, 3, 5, 1)
CONTAINERS = {
    "cells": {name: per_draw(array) for name, array in MIMO.items()},
    "columns of cells": {name: per_draw(array).T for name, array in MIMO.items()},
    "direct path in cells": MIMO | {"D": per_draw(MIMO["D"])},
    "a struct": {"room": MIMO | {"carrier": np.ones((1, 1))}},
    "cells of structs": {
        "room": cells([{n: a[..., k] for n, a in MIMO.items()} for k in range(5)])
    },
    "structs of parts": {name: {"re": a.real, "im": a.imag} for name, a in MIMO.items()},
    "uneven cells beside": MIMO | {"notes": cells([np.ones((1, 2)), np.ones((7, 1))])},
}


@pytest.mark.parametrize("saver", ["v7", "v7.3"])
def test_a_cell_that_matlab_keeps_real_is_a_draw_like_the_others(saver, tmp_path):
    blocked = np.arange(5) % 4 == 0
    direct = cells([np.zeros((1, 1)) if blocked[k] else D[..., k] for k in range(5)])
    SAVERS[saver](tmp_path / "a.mat", {"H": H, "G": G, "Hd": direct})
    assert_gains(read_channel(tmp_path / "a.mat"), ARRAYS | {"D": D * ~blocked})


@pytest.mark.parametrize("saver", ["v7", "v7.3"])
@pytest.mark.parametrize("stored", CONTAINERS.values(), ids=CONTAINERS)
def test_cells_and_structs_read_as_plain_arrays(saver, stored, tmp_path):
    SAVERS[saver](tmp_path / "a.mat", stored)
    assert_gains(read_channel(tmp_path / "a.mat"), MIMO)


def test_a_struct_or_a_switch_does_not_displace_the_arrays_beside_it(tmp_path):
    others = {"estimate": {"H": 2 * H, "Hr": 2 * G}, "direct": False}
    savemat(tmp_path / "a.mat", {"G": H, "Hr": G} | others)
    with pytest.warns(UserWarning, match="estimate/H, estimate/Hr and direct could hold gains"):
        assert_gains(read_channel(tmp_path / "a.mat"), {"H": H, "G": G})


def test_a_struct_array_has_a_draw_in_each_struct(tmp_path):
    structs = np.rec.fromarrays([per_draw(array) for array in MIMO.values()], names="H,G,D")
    savemat(tmp_path / "a.mat", {"room": structs})
    SAVERS["v7.3"](tmp_path / "b.mat", {"room": CONTAINERS["cells"]})
    with h5py.File(tmp_path / "b.mat", "r+") as file:
        for field in file["room"].values():
            del field.attrs[
                "MATLAB_class"
            ]  # Only this tells a struct array from a struct of cells.
    for name in ("a.mat", "b.mat"):
        assert_gains(read_channel(tmp_path / name), MIMO)


@pytest.mark.parametrize("saver", ["v7", "v7.3"])
@pytest.mark.parametrize(
    ("others", "message"),
    [
        ({"H": cells([H[..., 0], H[:3, :, 0]])}, "H is not an array of numbers, but a cell array"),
        ({"Hd": cells([D[..., 0], D[0]])}, r"Hd is named as a direct path.* cell array.*D=none"),
        (
            {"H": cells([H[..., 0], H[:3, :, 0], *[H[..., 0]] * 28]), "G": np.tile(G, 6)},
            "H is a cell array whose cells differ",
        ),
        ({"paths": {"bypass": D}}, "paths/bypass has the size of a direct path"),
    ],
)
def test_what_a_container_may_hide_is_not_dropped(saver, others, message, tmp_path):
    SAVERS[saver](tmp_path / "a.mat", {"H": H, "G": G} | others)
    with pytest.raises(ValueError, match=message):
        read_channel(tmp_path / "a.mat")


def cascades_of(arrays):
    return np.einsum("rnk,ntk->rntk", arrays["G"], arrays["H"])


@pytest.mark.parametrize("saver", ["v7", "v7.3", "npz"])
@pytest.mark.parametrize("sizes", [(20, 1, 1, 30), (20, 3, 1, 30), (20, 1, 2, 30), (20, 2, 3, 30)])
def test_cascades_with_a_usual_name_give_the_channel_of_their_hops(saver, sizes, tmp_path):
    arrays = draws(*sizes)
    arrays["G"][0, 1] = arrays["H"][2] = 0
    SAVERS[saver](tmp_path / "a", {"H_cascaded": cascades_of(arrays), "Hd": arrays["D"]})
    assert_gains(read_channel(tmp_path / "a"), arrays)


def test_the_direct_path_tells_which_axis_of_the_cascades_counts_the_draws(tmp_path):
    arrays = draws(20, 1, 1, 30)
    for cascades in (cascades_of(arrays).squeeze(), cascades_of(arrays).squeeze().T):
        save_npz(tmp_path / "a", {"cascade": cascades, "direct": arrays["D"].squeeze()})
        assert_gains(read_channel(tmp_path / "a"), arrays)


@pytest.mark.parametrize("shape", [(20, 30), (30, 20), (20, 20)])
def test_a_matrix_of_cascades_is_refused_with_both_orders(shape, tmp_path):
    cascades = complex_normal(np.random.default_rng(0), *shape)
    np.save(tmp_path / "a.npy", cascades)
    first, second = readings(tmp_path / "a.npy", "several readings")
    for picks, expected in [(first, cascades[:, 3]), (second, cascades[3])]:
        state = read_channel(tmp_path / "a.npy", arrays=picks).state(3)
        assert np.allclose(state.cascade.ravel(), expected)


def test_one_draw_of_cascades_needs_no_flag_or_only_its_name(tmp_path):
    arrays = {"H": H[..., :1], "G": G[..., :1]}
    np.save(tmp_path / "a.npy", cascades_of(arrays).squeeze())
    assert_gains(read_channel(tmp_path / "a.npy"), arrays)
    save_npz(tmp_path / "b", {"h": cascades_of(arrays).squeeze()})
    picks = readings(tmp_path / "b", "If h holds cascades")[-1]
    assert_gains(read_channel(tmp_path / "b", arrays=picks), arrays)


def test_cascades_that_no_two_hops_give_are_refused(tmp_path):
    np.save(tmp_path / "a.npy", complex_normal(np.random.default_rng(0), 2, 20, 2, 30))
    with pytest.raises(ValueError, match="not the product of two hops"):
        read_channel(tmp_path / "a.npy")
    with pytest.raises(ValueError, match="either the cascades C, or the hops"):
        read_channel(tmp_path / "a.npy", arrays="C=array H=array")
