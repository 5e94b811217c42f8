"""The return link's two ends, against each other and against strangers on the loopback."""

import json
import socket
import zlib

import numpy as np
import pmt
import pytest
import zmq
from gnuradio import ris
from gnuradio.ris.link._return_link import ReceiversEnd, TransmittersEnd
from streams import free_port, wait_for

from radio import Radio

SURFACE = ris.surface(4, 8)
FORMAT = ris.packet_format(ris.qrm(SURFACE))
REPORT = pmt.to_pmt({"crc_ok": True, "number": 7})
pytestmark = pytest.mark.filterwarnings("ignore:the `return_link` drops")


@pytest.fixture
def url():
    return f"tcp://127.0.0.1:{free_port()}"


def signed(body):
    return body + zlib.crc32(body).to_bytes(4)


def message(fields):
    return signed(b"RISL\1" + json.dumps(fields).encode())


BAD = [
    b"",
    b"GET / HTTP/1.1",
    pmt.serialize_str(REPORT),
    b"\x0a\x0a\x7f\xff\xff\xff\x01\x00",  # This starts a PMT vector of 16 GB.
    message({"format": {}})[:-1],
    message({"format": {}}).replace(b"format", b"formal"),
    signed(b"RISL\2{}"),
    signed(b"RISL\1" + b"[" * 100_000),
    signed(b"RISL\1\xff"),
    message([]),
    message({"format": 3}),
    message({"format": {}, "filling": "x" * 5_000_000}),
    *(
        message({"feedback": each})
        for each in (3, {"what": 1}, {"cascade": "?"}, {"cascade": "AAAA"}, {"number": 10**30})
    ),
]


def arrives(receiver, transmitter):
    """Waits until both are connected, and feedback has crossed."""
    transmitter.on_feedback = (heard := []).append
    wait_for(lambda: receiver.feed_back(REPORT) or heard)
    return pmt.to_python(heard[0]) == pmt.to_python(REPORT)


def test_real_feedback_designs_the_same_codebook_as_a_wire(url):
    wired, remote = (Radio(FORMAT.scheme, ris.qrm_channel(SURFACE), 10) for _ in range(2))
    [estimate] = wired.listener.hear(wired.samples(wired.sender.sounding()))[1]
    with ReceiversEnd(FORMAT, url) as receiver, TransmittersEnd(FORMAT, url) as transmitter:
        transmitter.on_feedback = (heard := []).append
        wait_for(lambda: transmitter.is_connected)
        receiver.feed_back(estimate)
        wait_for(lambda: heard)
    assert wired.sender.learn(estimate)
    assert remote.sender.learn(heard[0])
    books = (each.sender.packet(b"", False)[0].coefficients for each in (wired, remote))
    assert np.array_equal(*books)


def test_either_end_may_start_first_stop_and_come_back(url):
    with TransmittersEnd(FORMAT, url) as transmitter:
        for _ in range(2):
            with ReceiversEnd(FORMAT, url) as receiver:
                assert arrives(receiver, transmitter)
    with ReceiversEnd(FORMAT, url) as receiver:
        for _ in range(2):
            with TransmittersEnd(FORMAT, url) as transmitter:
                assert arrives(receiver, transmitter)
        assert receiver.dropped == 0


def test_the_receiver_drops_and_counts_what_a_stranger_sends(url):
    with ReceiversEnd(FORMAT, url) as receiver, zmq.Context() as context:
        with context.socket(zmq.DEALER) as stranger, stranger.connect(url):
            for each in BAD:
                stranger.send(each)
            stranger.send_multipart([message({"format": {}})] * 2)
            wait_for(lambda: receiver.dropped == len(BAD) + 1)
        with socket.create_connection(("127.0.0.1", int(url.rpartition(":")[2]))) as raw:
            raw.sendall(b"\xff" + bytes(8) + b"\x7f\x03\x01" + b"?" * 200)
            wait_for(lambda: receiver.dropped > len(BAD) + 1)
        with TransmittersEnd(FORMAT, url) as transmitter:
            assert arrives(receiver, transmitter)


def test_the_transmitter_drops_and_counts_what_a_stranger_sends(url):
    with TransmittersEnd(FORMAT, url) as transmitter, zmq.Context() as context:
        transmitter.on_feedback = (heard := []).append
        with context.socket(zmq.ROUTER) as stranger, stranger.bind(url):
            name, _ = stranger.recv_multipart()
            for each in BAD:
                stranger.send_multipart([name, each])
            wait_for(lambda: transmitter.dropped == len(BAD))
            stranger.send_multipart([name, bytes(40_000_000)])
            wait_for(lambda: transmitter.disconnections)
        assert not heard
        assert not transmitter.is_connected


def test_the_receiver_listens_only_on_its_own_address(url):
    port = int(url.rpartition(":")[2])
    with ReceiversEnd(FORMAT, url):
        with pytest.raises(ConnectionRefusedError):
            socket.create_connection(("127.0.0.2", port))
        with pytest.raises(ConnectionError, match=f"cannot listen at {url}: Address already in"):
            ReceiversEnd(FORMAT, url)


@pytest.mark.parametrize(
    ("other", "difference"),
    [
        (ris.packet_format(ris.qam(SURFACE)), "`scheme` is qrm here but qam there$"),
        (ris.packet_format(ris.qrm(SURFACE, ris_bits=2)), "`ris_bits` is 3 here but 2 there"),
        (
            ris.packet_format(FORMAT.scheme, carrier="external"),
            "format: `carrier` is own here but external there$",
        ),
        (ris.packet_format(FORMAT.scheme, samples_per_symbol=20), "under 16 here but at least 16"),
    ],
)
def test_a_difference_in_the_format_is_named(url, other, difference):
    with (
        pytest.warns(UserWarning, match=f"the transmitter disagrees .*{difference}"),
        ReceiversEnd(FORMAT, url) as receiver,
        TransmittersEnd(other, url) as transmitter,
    ):
        wait_for(lambda: receiver.disagreement and transmitter.disagreement)


def test_each_end_may_have_its_own_guard_and_short_slots(url):
    other = ris.packet_format(FORMAT.scheme, samples_per_symbol=8, guard=0.2)
    with ReceiversEnd(FORMAT, url) as receiver, TransmittersEnd(other, url) as transmitter:
        assert arrives(receiver, transmitter)
        assert receiver.disagreement is transmitter.disagreement is None


@pytest.mark.parametrize(
    "text", ["127.0.0.1:5555", "tcp://127.0.0.1", "tcp://:5555", "tcp://127.0.0.1:0", "ipc://a", 5]
)
def test_an_address_needs_a_host_and_a_port(text):
    with pytest.raises(ValueError, match="`return_link` must be tcp://HOST:PORT"):
        TransmittersEnd(FORMAT, text)
