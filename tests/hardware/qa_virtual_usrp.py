"""Checks with stock gr-uhd blocks that the virtual USRP is as strict as each real model."""

import ctypes
import os
import subprocess
import sys
import time

import pytest
from gnuradio import ris, uhd
from gnuradio.ris.hardware.radios._front_end import _VIRTUAL_MODULE


@pytest.fixture
def desk():
    ctypes.CDLL(str(_VIRTUAL_MODULE))
    with ris.hardware.Desk(None, ris.mirror_channel(), "gpio", 20, 100) as desk:
        yield desk


def block(kind, desk, more, channels=1):
    return kind(f"{desk.usrp},{more}", uhd.stream_args("fc32", channels=list(range(channels))))


@pytest.mark.parametrize(
    ("more", "name", "front_ends", "banks", "antenna", "clock_sources"),
    [
        ("model=b200", "B200", "A:A", "FP0 RXA TXA", "RX2", 3),
        ("model=b200mini", "B200mini", "A:A", "FP0 RXA TXA", "RX2", 2),
        ("", "B210", "A:A A:B", "FP0 RXA TXA", "RX2", 3),
        ("model=x310", "X310", "A:0 B:0", "FP0A FP0B RXA TXA RXB TXB", "RX2", 3),
        ("model=n310", "n310", "A:0 A:1 B:0 B:1", "FP0A FP0B", "RX2", 3),
        ("model=n320", "n320", "A:0 B:0", "FP0A FP0B", "RX2", 3),
        ("model=x410", "x410", "A:0 A:1 B:0 B:1", "GPIOA GPIOB", "RX1", 5),
    ],
)
def test_each_model_describes_itself(desk, more, name, front_ends, banks, antenna, clock_sources):
    source = block(uhd.usrp_source, desk, more)
    assert source.get_usrp_info(0)["mboard_id"] == name
    assert source.get_subdev_spec(0) == front_ends
    assert source.get_gpio_banks(0) == banks.split()
    assert source.get_antenna(0) == antenna
    assert len(source.get_clock_sources(0)) == clock_sources
    with pytest.raises(RuntimeError, match="invalid antenna"):
        source.set_antenna("RX3", 0)


@pytest.mark.parametrize(
    ("more", "wanted", "rate"),
    [
        ("model=b210", 249_900, 249_900),
        ("model=b210", 1000, 64_000),  # The clock is 32.768 MHz, and is divided by 512 at most.
        ("model=b210,master_clock_rate=16e6", 249_000, 250_000),
        ("model=x310", 249_900, 200e6 / 800),
        ("model=x310", 1e6 / 1.01, 200e6 / 202),
        ("model=n310", 250_000, 125e6 / 500),
        ("model=n320", 250_000, 245.76e6 / 984),
        ("model=x410,master_clock_rate=250e6", 250_000, 250_000),
    ],
)
def test_the_rate_is_the_master_clock_over_a_divisor(desk, more, wanted, rate):
    sink = block(uhd.usrp_sink, desk, more)
    sink.set_samp_rate(wanted)
    assert sink.get_samp_rate() == pytest.approx(rate, rel=1e-12)


def test_a_second_opening_shares_the_device_and_its_clock(desk):
    first = block(uhd.usrp_sink, desk, "model=n320")
    second = block(uhd.usrp_source, desk, "model=n320,master_clock_rate=250e6")
    assert first.get_clock_rate(0) == second.get_clock_rate(0) == 245.76e6


@pytest.mark.parametrize(("transmitters", "receivers"), [(2, 1), (1, 2)])
def test_only_a_b210_refuses_three_channels(desk, transmitters, receivers):
    def start_both(model):
        sink = block(uhd.usrp_sink, desk, model, transmitters)
        source = block(uhd.usrp_source, desk, model, receivers)
        return sink.start() and source.start()

    assert start_both("model=x310")
    with pytest.raises(RuntimeError, match="configurations not possible"):
        start_both("model=b210")


@pytest.mark.parametrize("kind", [uhd.usrp_sink, uhd.usrp_source])
def test_from_the_x310_on_a_channel_takes_one_streamer_until_its_block_is_destroyed(desk, kind):
    small, large = ([block(kind, desk, f"model={name}") for _ in "12"] for name in ("b200", "x310"))
    assert small[0].start() and small[1].start()  # noqa: PT018
    assert large[0].start() and large[0].stop()  # noqa: PT018
    with pytest.raises(RuntimeError, match="Attempting to reconnect"):
        large[1].start()
    del large[0]
    assert large[0].start()


def test_an_x310_takes_no_sub_device_once_the_other_direction_has_a_streamer(desk):
    sink, source = (block(kind, desk, "model=x310") for kind in (uhd.usrp_sink, uhd.usrp_source))
    source.set_subdev_spec("B:0", 0)
    source.start()
    with pytest.raises(IndexError):
        sink.set_subdev_spec("B:0", 0)


def test_fp0_is_taken_although_it_is_not_listed_but_not_on_an_x410(desk):
    sink = block(uhd.usrp_sink, desk, "model=n310")
    sink.set_gpio_attr("FP0", "OUT", 5, 0xF, 0)
    assert (sink.get_gpio_attr("FP0A", "OUT", 0), sink.get_gpio_attr("FP0B", "OUT", 0)) == (5, 0)
    with pytest.raises(RuntimeError, match="no GPIO bank"):
        block(uhd.usrp_sink, desk, "model=x410").set_gpio_attr("FP0", "OUT", 5, 0xF, 0)


@pytest.mark.parametrize(("model", "ahead"), [("b210", 2), ("x310", 99)])
@pytest.mark.real_time
def test_the_command_that_fills_the_queue_waits_and_so_does_a_read(desk, model, ahead):
    sink = block(uhd.usrp_sink, desk, f"model={model}")
    began, due = time.monotonic(), sink.get_time_now().get_real_secs() + 1
    for k in range(ahead + 1):
        assert time.monotonic() - began < 1
        sink.set_command_time(uhd.time_spec(due + 0.3 * (k > 0)))
        sink.set_gpio_attr("FP0", "OUT", k, 0xFF, 0)
    assert time.monotonic() - began > 1
    assert sink.get_time_now().get_real_secs() >= due + 0.3


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ("model=b211", "model must be one of b200, b200mini, b210"),
        ("model=x310,master_clock_rate=250e6", "Invalid master clock rate"),
        ("fault=all", "fault must be"),
        ("extra_delay=1e9", "extra_delay must be"),
    ],
)
def test_wrong_arguments_are_refused(desk, more, message):
    with pytest.raises(RuntimeError, match=message):
        block(uhd.usrp_sink, desk, more)


def test_uhd_loads_the_radio_as_a_module(desk):
    script = (
        "from gnuradio import uhd\n"
        f"sink = uhd.usrp_sink({desk.usrp!r}, uhd.stream_args('fc32'))\n"
        "print(sink.get_usrp_info(0)['mboard_id'])"
    )
    environment = os.environ | {"UHD_MODULE_PATH": str(_VIRTUAL_MODULE)}
    printed = subprocess.check_output([sys.executable, "-c", script], env=environment)
    assert printed.endswith(b"B210\n")
