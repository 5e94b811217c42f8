"""The Python calls for radios and boards, on the emulators."""

import dataclasses

import numpy as np
import pytest
from gnuradio import ris
from gnuradio.ris.hardware import Desk, Radio, calibrate, open_driver

from mocks import SerialMock, in_turn


@pytest.mark.real_time
@pytest.mark.one_stack
def test_a_calibrated_radio_carries_bytes():
    """Each call opens the X310 anew, which works only if the one before has let go of it."""
    scheme, channel = ris.stcm(mirrors=1, receivers=1), ris.mirror_channel(mirrors=1, receivers=1)
    rate, lag = 250, 2e-3  # That lag is half a slot.
    with Desk(None, channel, "gpio", 40, rate, lag=lag) as desk:
        radio = Radio(f"{desk.usrp},model=x310", desk.url, 3.5e9)
        packet_format = radio.packet_format(scheme, symbol_rate=rate)
        measured = calibrate(packet_format, radio)
        assert measured.lag == pytest.approx(lag, abs=0.05 / rate)
        radio = dataclasses.replace(radio, timing_offset=measured.timing_offset)
        with pytest.raises(ZeroDivisionError) as kept:
            ris.link.send(b"Hi", packet_format, radio, progress=lambda _: 1 / 0)
        with pytest.raises(ValueError, match="no GPIO bank") as also_kept:
            calibrate(packet_format, dataclasses.replace(radio, controller="gpio://J5"))
        sent = ris.link.send(b"Hi", packet_format, radio)
    del kept, also_kept  # An interactive session keeps its last traceback like this.
    assert sent.data == b"Hi"
    assert sent.radio_faults.keys() == {"underflows", "late_bursts", "late_commands", "overflows"}


def test_a_radios_format_suits_its_controller():
    scheme = ris.qrm(ris.board("openris"))
    pins, board = (Radio("type=virtual", url, 3.5e9) for url in ("gpio://FP0", "openris://virtual"))
    usual = {"carrier": "own", "envelope": False}
    assert pins.packet_format(scheme).parameters == usual | {
        "symbol_rate": 500,
        "samples_per_symbol": 500,
        "guard": 0.1,
        "sounding_groups": 32,
    }
    assert board.packet_format(scheme, symbol_rate=25).parameters == usual | {
        "symbol_rate": 25,
        "samples_per_symbol": 10_000,
        "guard": 0.5,
        "sounding_groups": 256,
    }


def test_a_steered_beam_reaches_the_board():
    surface = ris.board("opensourceris")
    beam = ris.beams.steer(surface, 20)
    with SerialMock(in_turn(b"#OK\n")) as mock, open_driver(mock.url, surface) as board:
        board.set(beam.states)
        for wrong in (beam.states[:-1], 2 * beam.states):
            with pytest.raises(ValueError, match="a 0 or a 1 for each of the 256 elements"):
                board.set(wrong)
    [command] = mock.heard
    bits = f"{int(command.strip()[3:], 16):0256b}"
    assert np.allclose(surface.states[[int(bit) for bit in bits]], beam.coefficients)


def test_swapped_arguments_are_named():
    radio, surface = Radio("type=virtual", "gpio://FP0", 3.5e9), ris.board("openris")
    with pytest.raises(ValueError, match="`radio` must be a ris"):
        calibrate(radio, ris.packet_format(ris.stcm()))
    with pytest.raises(ValueError, match="`url` must be text"):
        open_driver(surface, "openris://virtual")


def test_an_unknown_url_lists_the_known_ones():
    with pytest.raises(ValueError, match="opensourceris://, openris://, gpio://"):
        open_driver("nothing://here", ris.board("openris"))
