"""`gr-ris receive` on a capture that holds several transfers."""

import json

import numpy as np
import pytest
from captures import DATA, QRM, SCHEME, qrm_samples
from gnuradio import ris

from support import gr_ris

SECOND = DATA[::-1][:1000]


def capture(folder, *parts):
    np.concatenate(parts).tofile(folder / "a.cfile")
    return folder / "a.cfile"


def received(path, **options):
    return ris.link.receive(path, scheme=SCHEME, samples_per_symbol=4, **options)


def test_each_transfer_is_listed_and_can_be_chosen(tmp_path):
    path = capture(tmp_path, qrm_samples(), qrm_samples(SECOND))
    with pytest.warns(UserWarning, match=r"1 \(1500 bytes, whole\) and 2 \(1000 bytes, whole\)"):
        result = received(path)
    assert result.data == DATA
    assert result.transfers == [
        ris.link.CapturedTransfer(number=1, bytes=1500, packets=4, packets_missing=0),
        ris.link.CapturedTransfer(number=2, bytes=1000, packets=3, packets_missing=0),
    ]
    assert [received(path, transfer=number).data for number in (1, 2)] == [DATA, SECOND]
    with pytest.raises(ValueError, match=r"a\.cfile: `transfer` is 3, but it holds only transfers"):
        received(path, transfer=3, output=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_the_command_names_the_whole_transfer_after_one_that_is_cut_off(tmp_path):
    first = qrm_samples()
    path = capture(tmp_path, first[len(first) // 2 :], qrm_samples(SECOND))
    words = ["receive", path, *QRM, "--samples-per-symbol", 4, "--output", tmp_path / "out"]
    done = gr_ris(*words)
    assert (done.returncode, (tmp_path / "out").exists()) == (1, False)
    assert "and 2 (1000 bytes, whole). The first is decoded: give --transfer" in done.stderr
    assert done.stdout.splitlines()[2].split() == ["2", "1000", "3", "0"]
    assert "{" not in done.stdout

    done = gr_ris(*words, "--transfer", 2, "--json")
    assert (done.returncode, done.stderr, (tmp_path / "out").read_bytes()) == (0, "", SECOND)
    result = json.loads(done.stdout)
    assert (result["bytes"], result["transfers"][0]["packets_missing"] > 0) == (1000, True)


@pytest.mark.parametrize("share", np.arange(0.5, 0.95, 0.05).round(2))
def test_a_transfer_that_breaks_off_takes_nothing_from_the_next(share, tmp_path):
    first = qrm_samples()
    path = capture(tmp_path, first[: int(share * len(first))], qrm_samples(SECOND))
    with pytest.warns(UserWarning, match="holds transfers"):
        last = received(path).transfers[-1]
    assert received(path, transfer=last.number).data == SECOND


def test_a_file_that_is_sent_twice_is_put_together_from_both_transfers(tmp_path):
    samples = qrm_samples()
    result = received(capture(tmp_path, samples[len(samples) // 2 :], samples[:-9000]))
    assert (result.data, len(result.transfers)) == (DATA, 1)


@pytest.mark.parametrize("transfer", [0, -1, 1.5, "2"])
def test_a_transfer_is_chosen_by_a_whole_number_from_1(transfer, tmp_path):
    with pytest.raises(ValueError, match="`transfer` must be"):
        received(tmp_path / "a.cfile", transfer=transfer)
