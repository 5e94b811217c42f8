"""The counter-based generator and the Gaussian noise."""

import ctypes
import subprocess

import numpy as np
import pytest
from gnuradio.ris import _ris
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

STREAM = {"seed": 7, "use": 1, "antenna": 0, "frame": 3}


def noise(count, first=0, **changes):
    return _ris.gaussians(**STREAM | changes, first=first, count=count)


@pytest.fixture(scope="module")
def threefry(tmp_path_factory):
    """Threefry from Random123, its authors' library."""
    library = tmp_path_factory.mktemp("random123") / "threefry.so"
    source = """
        #include <Random123/threefry.h>
        void run(threefry4x32_ctr_t* counter, threefry4x32_key_t* key)
        { *counter = threefry4x32_R(13, *counter, *key); }"""
    header = "#include <Random123/threefry.h>"
    if subprocess.run(
        ["cc", "-E", "-xc", "-"], input=header.encode(), capture_output=True
    ).returncode:
        pytest.skip("this compiler has no Random123")
    subprocess.run(
        ["cc", "-shared", "-fPIC", "-xc", "-", "-o", library], input=source, text=True, check=True
    )
    run = ctypes.CDLL(str(library)).run

    def words(counter, key):
        block = (ctypes.c_uint32 * 4)(*counter)
        run(block, (ctypes.c_uint32 * 4)(*key))
        return list(block)

    return words


@pytest.mark.parametrize(("seed", "frame", "tile"), [(0, 0, 0), (2**62 + 5, 2**40 + 9, 2**20)])
def test_words_are_those_of_random123(target, threefry, seed, frame, tile):
    key = [seed % 2**32, seed >> 32, 2, 11]
    blocks = [threefry([16 * tile + i, 0, frame % 2**32, frame >> 32], key) for i in range(48)]
    expected = np.reshape(blocks, (3, 16, 4)).transpose(0, 2, 1).ravel()
    assert np.array_equal(_ris.random_words(seed, 2, 11, frame, 64 * tile, 192), expected)


def test_gaussians_are_the_box_muller_transform_of_the_words(target):
    words = _ris.random_words(**STREAM, first=0, count=1 << 16).reshape(-1, 2, 16).astype(np.int64)
    radial, angular = words[:, 0].ravel(), words[:, 1].ravel()
    uniform = ((radial >> 1) + ((angular & 0xFF) + 0.5) / 256) / 2**31
    angle = ((angular.astype(np.int32) >> 10) + 0.5) * np.pi / 2**23
    angle = np.where(angular & 0x100, np.pi / 2 - angle, angle) + np.pi * (angular >> 9 & 1)
    values = noise(1 << 15)
    assert np.allclose(abs(values) ** 2, -np.log(uniform), rtol=2e-6, atol=2e-7)
    assert np.allclose(values / abs(values), np.exp(1j * angle), rtol=0, atol=5e-7)


@pytest.mark.parametrize("draw", [_ris.random_words, _ris.gaussians])
@given(first=st.integers(0, 700), count=st.integers(0, 700))
def test_any_stretch_is_part_of_one_stream(target, draw, first, count):
    whole = draw(**STREAM, first=0, count=1408)
    assert np.array_equal(draw(**STREAM, first=first, count=count), whole[first : first + count])


@pytest.mark.one_stack
def test_noise_is_circular_with_unit_variance(target):
    values = noise(1 << 21).astype(complex)
    error = 4.5 / np.sqrt(len(values))
    assert abs(values.mean()) < error
    assert abs(np.mean(abs(values) ** 2) - 1) < error
    assert abs(np.mean(values**2)) < error * np.sqrt(2)
    assert stats.kstest(values.real * np.sqrt(2), "norm").pvalue > 1e-4
    assert stats.kstest(np.angle(values), "uniform", (-np.pi, 2 * np.pi)).pvalue > 1e-4


@pytest.mark.one_stack
def test_noise_has_gaussian_tails_out_to_five_sigma(target):
    sigmas = np.array([3, 3.5, 4, 4.5, 5])
    far = []
    for frame in range(256):
        parts = noise(1 << 19, frame=frame).view(np.float32)
        far.append(parts[abs(parts) > 2] * np.sqrt(2))
    far = np.concatenate(far)
    expected = 256 * 2**20 * stats.norm.sf(sigmas)  # 77 on each side at five sigma.
    for side in (far, -far):
        counts = (side[:, None] > sigmas).sum(0)
        assert np.all(abs(counts - expected) < 4 * np.sqrt(expected))


def test_noise_is_independent_from_slot_to_slot(target):
    values = noise(1 << 19).astype(complex)
    for series in (values, abs(values) ** 2 - 1):
        correlation = np.fft.ifft(abs(np.fft.fft(series)) ** 2)[1:4096] / len(series)
        assert abs(correlation).max() < 5 / np.sqrt(len(series))
    joint = np.histogram2d(*stats.norm.cdf(np.sqrt(2) * np.array([values.real, values.imag])), 16)
    assert stats.chisquare(joint[0].ravel()).pvalue > 1e-4


@pytest.mark.parametrize(
    "change",
    [
        {"seed": 8},
        {"seed": 7 + 2**32},
        {"use": 2},
        {"antenna": 1},
        {"frame": 4},
        {"frame": 3 + 2**32},
    ],
)
def test_neighbouring_streams_are_independent(target, change):
    one, other = noise(1 << 18), noise(1 << 18, **change)
    for a, b in [(one, other), (abs(one) ** 2 - 1, abs(other) ** 2 - 1)]:
        correlation = np.fft.ifft(np.fft.fft(a) * np.fft.fft(b).conj()) / len(a)
        assert abs(correlation).max() < 5.5 / np.sqrt(len(a))
