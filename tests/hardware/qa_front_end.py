"""The radio's settings: its sample rate, references, antennas and sub-devices."""

import contextlib
import warnings

import pytest
from gnuradio import blocks, gr, ris, uhd
from gnuradio.ris.blocks._flowgraph import running
from gnuradio.ris.hardware import Desk, usrp_receiver, usrp_transmitter
from gnuradio.ris.hardware.radios import _locking
from gnuradio.ris.hardware.radios._usrp import adaptive_receiver

pytestmark = [pytest.mark.real_time, pytest.mark.filterwarnings("ignore:the .* has no rate of")]


@pytest.fixture
def desk():
    with Desk(None, ris.mirror_channel(mirrors=1), "gpio", 20, 100) as desk:
        yield desk


def packets(symbol_rate=50, samples=5000, receivers=2):
    scheme = ris.stcm(mirrors=1, receivers=receivers)
    return ris.packet_format(scheme, symbol_rate=symbol_rate, samples_per_symbol=samples)


def receiver(desk, more, packet_format=None, kind=usrp_receiver, **settings):
    return kind(packet_format or packets(), f"{desk.usrp},{more}", 3.5e9, **settings)


@pytest.mark.parametrize(
    ("more", "symbol_rate", "samples", "rate", "adapted_samples"),
    [
        ("model=b210", 300, 833, 249_900, 833),
        ("model=b210,master_clock_rate=30.72e6", 500, 500, 256_000, 512),
        ("model=x310", 500, 500, 250_000, 500),
        ("model=x310", 400, 640, 250_000, 625),
        ("model=x310", 300, 833, 250_000, 833),  # 200 MHz has no factor 3, so this is resampled.
        ("model=x310,master_clock_rate=184.32e6", 300, 833, 240_000, 800),
        ("model=n320", 500, 500, 256_000, 512),
        ("model=x410", 50, 5000, 256_000, 5120),
        ("model=x410,master_clock_rate=250e6", 50, 5000, 250_000, 5000),
    ],
)
def test_the_radio_runs_at_a_rate_that_it_has_and_says_so(
    desk, more, symbol_rate, samples, rate, adapted_samples
):
    with warnings.catch_warnings(record=True, action="always") as said:
        block = receiver(desk, more, packets(symbol_rate, samples), adaptive_receiver)
    assert block.sample_rate == block.radio.get_samp_rate() == pytest.approx(rate)
    assert block._format.samples_per_symbol == adapted_samples
    notices = [str(each.message).split()[-1] for each in said if each.category is UserWarning]
    assert notices == [str(rate)] * (rate != symbol_rate * samples)


@pytest.mark.parametrize(("model", "channels"), [("b210", 2), ("x310", 1), ("b200", 1)])
def test_only_a_b210_streams_a_spare_channel(desk, model, channels):
    block = receiver(desk, f"model={model}", packets(receivers=1))
    assert block.radio.output_signature().max_streams() == channels
    assert block.output_signature().max_streams() == 1


def test_the_settings_reach_the_radio_which_has_locked(desk):
    settings = {"subdev": "B:1 A:1", "clock_source": "external", "time_source": "external"}
    source = receiver(desk, "model=n310", antenna="TX/RX, CAL", gain_db=30, **settings).radio
    whole = uhd.usrp_source(
        f"{desk.usrp},model=n310", uhd.stream_args("fc32", channels=[0, 1, 2, 3])
    )
    assert [whole.get_antenna(k) for k in range(4)] == ["RX2", "CAL", "RX2", "TX/RX"]
    assert [whole.get_gain(k) for k in range(4)] == [0, 30, 0, 30]
    assert (source.get_clock_source(0), source.get_time_source(0)) == ("external", "external")
    assert source.get_time_last_pps(0).get_real_secs() == pytest.approx(0, abs=1e-6)
    assert all(source.get_sensor("lo_locked", k).to_bool() for k in (0, 1))

    usrp = f"{desk.usrp},model=b210"
    sink = usrp_transmitter(
        packets(), usrp, desk.url, 3.5e9, subdev="A:B A:A", clock_source="gpsdo"
    )
    with contextlib.closing(sink):
        assert sink._front_ends == ["A:B", "A:A"]
        assert sink.radio.get_mboard_sensor("ref_locked", 0).to_bool()


@pytest.mark.parametrize(
    ("more", "settings", "message"),
    [
        ("model=x410", {"antenna": "RX2"}, "X410 has no RX antenna 'RX2': it has RX1, TX/RX0"),
        ("model=b210", {"antenna": "RX2,RX2"}, "one for each of the link's 1 RX channels"),
        ("model=b210", {"antenna": 2}, "`antenna` must be text"),
        ("model=b210", {"subdev": "B:0"}, "B210 has no RX sub-device 'B:0': it has A:A, A:B"),
        ("model=b200mini", {"clock_source": "gpsdo"}, "no `clock_source` 'gpsdo': it has internal"),
        ("model=x310", {"time_source": "ntp"}, "no `time_source` 'ntp'"),
        (
            "model=b200mini",
            {"clock_source": "external", "time_source": "external"},
            "cannot be both a time source and a clock source",
        ),
        (
            "model=n320",
            {"clock_source": "internal", "time_source": "external"},
            "needs the `clock_source` external",
        ),
        ("model=x310", {"gain_db": 40}, "X310's RX gain goes from 0 to 37.5 dB"),
        ("model=b210,master_clock_rate=32e6", {}, r"can be at most 3.072e\+07: leave it out"),
        ("model=b211", {}, "model must be one of"),
    ],
)
def test_what_a_model_lacks_is_refused_with_what_it_has(desk, more, settings, message):
    with pytest.raises(ValueError, match=message):
        receiver(desk, more, packets(receivers=1), **settings)


def test_a_sub_device_must_have_a_front_end_for_each_antenna(desk):
    with pytest.raises(ValueError, match="list one for each, as in 'A:0 B:0'"):
        receiver(desk, "model=x310", subdev="B:0")


@pytest.mark.parametrize(
    ("more", "settings", "message"),
    [
        ("fault=reference", {"clock_source": "external"}, "B210 did not lock .* at REF IN"),
        (
            "model=n310,fault=reference",
            {"clock_source": "gpsdo"},
            "did not lock .* GPSDO is fitted",
        ),
        ("fault=pps", {"time_source": "external"}, "gets no pulse per second"),
        ("fault=lo", {}, r"local oscillator did not lock at 3.5e\+09 Hz"),
    ],
)
def test_a_radio_that_does_not_lock_fails_clearly(desk, monkeypatch, more, settings, message):
    monkeypatch.setattr(_locking, "_REFERENCE_SECONDS", 1)
    with pytest.raises(ConnectionError, match=message):
        receiver(desk, more, **settings)


@pytest.mark.parametrize("model", ["b210", "x310"])
def test_a_receiver_whose_samples_have_ceased_is_restarted(desk, model):
    flowgraph, block = gr.top_block(), receiver(desk, f"model={model}", packets(receivers=1))
    flowgraph.connect(block, blocks.null_sink(gr.sizeof_gr_complex))
    with running(flowgraph) as ends_within:
        assert not ends_within(2)
        assert block.faults() == {"overflows": 0}
        block.radio.issue_stream_cmd(uhd.stream_cmd(uhd.stream_mode_t.STREAM_MODE_STOP_CONTINUOUS))
        assert not ends_within(0.3)
        stalled_at = block.radio.nitems_written(0)
        while block.radio.nitems_written(0) < stalled_at + 100_000:
            assert not ends_within(0.05)
    assert block.faults()["overflows"] > 0


def test_a_second_block_on_the_same_channels_is_told_about_the_first(desk):
    first = receiver(desk, "model=x310")
    with pytest.raises(ConnectionError, match="delete that block first"):
        receiver(desk, "model=x310")
    del first
    assert receiver(desk, "model=x310").sample_rate == 250_000


@pytest.mark.parametrize("args", ["", "master_clock_rate=32e6"])
def test_a_radio_must_be_named(args):
    with pytest.raises(ValueError, match="must name the device"):
        usrp_receiver(packets(), args, 1e9)
