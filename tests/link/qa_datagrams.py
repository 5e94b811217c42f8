"""Packing datagrams into packets and back, with packets lost on the way."""

import struct
import time

import pytest
from gnuradio.ris.link._datagrams import DatagramQueue, Reassembly
from gnuradio.ris.link._pieces import label_of
from hypothesis import given
from hypothesis import strategies as st

DATAGRAMS = st.lists(st.binary(max_size=200), max_size=30)


def packets_of(datagrams, size):
    queue = DatagramQueue(size, 60)
    for datagram in datagrams:
        queue.add(datagram)
    return list(iter(queue.next_packet, None))


def unpacked(packets, reassembly=None):
    reassembly = reassembly or Reassembly()
    return [datagram for packet in packets for datagram in reassembly.add(packet)]


@given(DATAGRAMS, st.integers(14, 300))
def test_datagrams_keep_their_bounds_and_their_order_in_full_packets(datagrams, size):
    packets = packets_of(datagrams, size)
    assert unpacked(packets) == datagrams
    assert all(size - 2 <= len(packet) <= size for packet in packets[:-1])
    assert not any(map(label_of, packets))


@given(DATAGRAMS, st.integers(14, 100), st.randoms())
def test_a_lost_or_repeated_packet_costs_only_its_own_datagrams(fillings, size, random):
    datagrams = [bytes([k]) + filling for k, filling in enumerate(fillings)]
    packets, reassembly = packets_of(datagrams, size), Reassembly()
    # A packet holds the datagrams from its header's number up to the next packet's.
    firsts = [struct.unpack_from(">IH", packet, 5) for packet in packets] + [(len(datagrams), 0)]
    kept, harmed = [], set()
    for packet, (first, _), (following, offset) in zip(packets, firsts, firsts[1:], strict=False):
        if random.random() < 0.3:
            harmed |= set(range(first, following + bool(offset)))
        else:
            kept += [packet] * random.choice([1, 1, 2])
    numbers = [k for k in range(len(datagrams)) if k not in harmed]
    assert unpacked(kept, reassembly) == [datagrams[k] for k in numbers]
    if numbers and 0 not in harmed:
        assert reassembly.lost == numbers[-1] + 1 - len(numbers)


def test_the_halves_of_two_transmitters_datagrams_are_never_joined():
    first, second = (packets_of([filling * 30, b"next"], 32) for filling in (b"a", b"b"))
    assert unpacked([first[0], *second[1:]]) == [b"next"]


@given(st.lists(st.binary(min_size=6, max_size=40), max_size=8))
def test_no_payload_raises(bodies):
    assert all(len(each) < 300 for each in unpacked(b"\xd1name" + body for body in bodies))


def test_a_packet_is_what_the_manual_says():
    first, second = packets_of([b"", b"Hello"], 18)
    assert first[:1] + first[5:] == b"\xd1" + bytes(6) + b"\0\0" + b"\0\5Hel"
    assert second == first[:5] + b"\0\0\0\1" + b"\0\3" + b"\0\5lo"


def test_what_has_waited_too_long_is_dropped_and_counted_but_what_is_begun_is_finished():
    queue = DatagramQueue(20, 0.2)
    for datagram in (b"a long datagram", b"old", b"older"):
        queue.add(datagram)
    begun = queue.next_packet()
    time.sleep(0.25)
    queue.add(b"new")
    assert unpacked([begun, *iter(queue.next_packet, None)]) == [b"a long datagram", b"new"]
    assert (queue.sent, queue.dropped) == (2, 2)


def test_a_flood_is_bounded_in_memory():
    queue = DatagramQueue(1024, 3600)
    for _ in range(600):
        queue.add(bytes(65_535))
    assert queue.dropped == 600 - 512
    with pytest.raises(ValueError, match="65535 bytes at most"):
        queue.add(bytes(65_536))
