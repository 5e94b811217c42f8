"""Fuzzes gr-ris's parsers with malformed input. File readers are fuzzed in their own tests."""

import binascii
import contextlib
from urllib.parse import urlsplit

import click
import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, ris
from gnuradio.ris import _ris
from gnuradio.ris.blocks._flowgraph import running
from gnuradio.ris.blocks._mailbox import Mailbox, as_pdu
from gnuradio.ris.cli._options import COUNT, NUMBER, NUMBER_LIST
from gnuradio.ris.hardware.controllers._registry import driver_class
from hypothesis import example, given, settings
from hypothesis import strategies as st

from links import LINKS
from mocks import SerialMock, TcpMock, in_turn
from radio import Radio, convolved, default_link, scrambled
from support import random_bits, run_block, tag

SIZES = st.sampled_from([0, 1, 2, 3, 7, 32, 257, 4097])
WHOLES = st.sampled_from([0, 1, 2, 3, 17, 4097, 2**16, 2**31, 2**32, 2**63, 2**64 - 1])
FLOATS = st.sampled_from([0.0, -1.0, 1.0, 1e-45, 3e38, np.inf, np.nan])
TYPED = {
    pmt.is_uint64: WHOLES.map(pmt.from_uint64),
    pmt.is_real: FLOATS.map(pmt.from_double),
    pmt.is_u8vector: st.builds(pmt.make_u8vector, SIZES, st.just(1)),
    pmt.is_u16vector: st.builds(pmt.make_u16vector, SIZES, WHOLES.map(lambda k: min(k, 2**16 - 1))),
    pmt.is_u32vector: st.builds(pmt.make_u32vector, SIZES, WHOLES.map(lambda k: min(k, 2**32 - 1))),
    pmt.is_c32vector: st.builds(pmt.make_c32vector, SIZES, FLOATS),
}
OTHERS = [pmt.PMT_NIL, pmt.PMT_T, pmt.PMT_EOF, pmt.intern("x"), pmt.from_long(-1)]
LEAVES = st.one_of(st.sampled_from(OTHERS), *TYPED.values())
JUNK = st.one_of(LEAVES, st.builds(pmt.cons, LEAVES, LEAVES), st.builds(pmt.list2, LEAVES, LEAVES))


@st.composite
def damaged(draw, good):
    """Returns either an unrelated value, or `good` with a few fields dropped or replaced."""
    if draw(st.integers(0, 7)) == 0:
        return draw(JUNK)
    keys = [pmt.nth(k, pmt.dict_keys(good)) for k in range(pmt.length(good))]
    for key in draw(st.lists(st.sampled_from(keys), min_size=1, max_size=2)):
        old, new = pmt.dict_ref(good, key, pmt.PMT_NIL), draw(st.one_of(st.none(), JUNK, LEAVES))
        if draw(st.booleans()):  # A value of the right type passes more of the checks.
            new = draw(next((own for is_kind, own in TYPED.items() if is_kind(old)), JUNK))
        good = pmt.dict_delete(good, key) if new is None else pmt.dict_add(good, key, new)
    return good


@settings(max_examples=150)
@given(st.sampled_from(sorted(LINKS)), st.booleans(), st.data())
def test_a_wrong_tag_is_used_or_named(name, soft, data):
    scheme, channel = LINKS[name](8)
    codebook = scheme.design(channel.state())
    carriers, patterns = scheme.modulate(codebook, random_bits(8 * scheme.bits_per_symbol))
    received, csi = channel.propagate(codebook, carriers, patterns, 0)
    for block, inputs, key, good, port in [
        (_ris.detector(scheme, soft), [*received], "ris_csi", csi, 0),
        (ris.channel_emulator(channel, 0), [*carriers, patterns], "ris_codebook", codebook, -1),
    ]:
        with contextlib.suppress(ValueError):
            sinks = run_block(block, inputs, [tag(0, key, data.draw(damaged(good.to_pmt())))], port)
            assert len(sinks[0].data()) > 0


def real_messages():
    radio = Radio(*default_link("qrm"), 10)
    [answer] = radio.listener.hear(radio.samples(radio.sender.sounding()))[1]
    radio.sender.learn(answer)
    [(report, _)], _ = radio.listener.hear(radio.samples(radio.sender.packet(b"x", True)))
    done = {"number": 0, "slots": 5, "slot_duration": 1.0, "idle": False}
    return radio, [("csi", answer), ("csi", report), ("done", pmt.to_pmt(done))]


RADIO, MESSAGES = real_messages()
OPTIONAL_KEYS = {"dc_offset_db", "spur_db", "spur_frequency", "delay_spread"}


def is_count(value):
    return pmt.is_uint64(value) or (pmt.is_integer(value) and pmt.to_long(value) >= 0)


def must_be_named(port, good, message):
    """Returns whether the transmitter must report this message as invalid.

    It must if a field that the manual requires is missing, or has the wrong type or size.
    """
    if port == "in":
        return not (pmt.is_pdu(message) and pmt.is_u8vector(pmt.cdr(message)))
    if port == "done" and pmt.is_null(message):
        return False
    if not pmt.is_dict(message) or pmt.is_pdu(message):
        return True

    def field(dictionary, key):
        return pmt.dict_ref(dictionary, pmt.intern(key), pmt.PMT_NIL)

    keys = set(pmt.to_python(good)) - {"missed"}  # The transmitter has no use for this one.
    is_channel = "cascade" in keys
    is_sounding = is_channel and pmt.dict_has_key(message, pmt.intern("number"))
    if is_channel and not is_sounding:
        keys = {"cascade", "direct"}
    for key in keys:
        old, new = field(good, key), field(message, key)
        if key == "points_coincide" and not pmt.dict_has_key(message, pmt.intern(key)):
            continue
        if key in OPTIONAL_KEYS:
            if pmt.is_null(new):
                continue
            old = pmt.from_double(0)
        is_kind = next(own for own in (pmt.is_bool, is_count, pmt.is_real, *TYPED) if own(old))
        if not (is_kind(new) or (is_kind is pmt.is_real and pmt.is_integer(new))):
            return True
    if not is_channel:
        return False
    groups, given = (pmt.length(field(own, "cascade")) for own in (good, message))
    first = pmt.to_uint64(field(message, "first_group")) if is_sounding else 0
    fits = 0 < given <= groups - first if is_sounding else given == groups
    return not fits or pmt.length(field(message, "direct")) != 1


@settings(max_examples=150)
@given(st.data())
def test_a_wrong_message_is_used_or_named(data):
    port, good = data.draw(st.sampled_from([*MESSAGES, ("in", None)]))
    message = data.draw(JUNK if good is None else damaged(good))
    flowgraph, mailbox = gr.top_block(), Mailbox("status")
    transmitter = ris.packet_transmitter(RADIO.format, sounding_interval=None, feedback_timeout=1)
    for output, size in enumerate((8, 4)):
        flowgraph.connect((transmitter, output), blocks.null_sink(size))
    flowgraph.msg_connect(transmitter, "status", mailbox, "status")
    transmitter._post(pmt.intern(port), message)
    # This PDU's status comes last, and shows that the transmitter has kept running.
    transmitter._post(pmt.intern("in"), as_pdu(bytes(9000), pmt.to_pmt({"last": True})))
    statuses = []
    with running(flowgraph) as ends_within:
        while not any("last" in status for status in statuses):
            assert not ends_within(0.002)
            statuses += map(pmt.to_python, mailbox.take("status"))
    named = [status["port"] for status in statuses if status.get("reason") and "last" not in status]
    assert named == [port] * must_be_named(port, good, message)


@settings(max_examples=200)
@given(st.data())
def test_a_wrong_answer_to_a_sounding_leaves_the_sender_working(data):
    sender = _ris.sender(RADIO.format)
    sender.sounding()
    with contextlib.suppress(ValueError):
        sender.learn(data.draw(damaged(MESSAGES[0][1])))
    for _, carriers, _ in (sender.packet(b"x", False), sender.sounding()):
        assert np.isfinite(carriers).all()


@settings(max_examples=150)
@given(
    st.sampled_from(["qrm", "dpolsk", "stcm"]),
    st.integers(0, 7),
    st.integers(0, 2**41 - 1)
    | st.builds(lambda a, b: a << b, st.integers(0, 3), st.integers(0, 39)),
    st.just(1) | st.integers(0, 15),
)
def test_any_header_with_a_good_crc_costs_no_later_packet(name, kind, rest, version):
    radio = Radio(*default_link(name), 60, impaired=False, samples_per_symbol=2)
    radio.sound()
    book, carriers, patterns = radio.sender.packet(b"lost", False)
    fields = (version << 44 | kind << 41 | rest).to_bytes(6)
    bits = np.unpackbits(
        np.frombuffer(fields + binascii.crc_hqx(fields, 0xFFFF).to_bytes(2), np.uint8)
    )
    signs = 2 * scrambled(np.tile(convolved(bits), 2), 0) - 1
    carriers[:, 126 : 126 + len(signs)] = -carriers[:, :1] * signs
    forged = radio.samples((book, carriers, patterns))
    later = radio.samples(radio.sender.packet(b"whole", False))
    packets, _ = radio.listener.hear(np.hstack([forged, later]), last=True)
    whole = [payload for report, payload in packets if pmt.to_python(report)["crc_ok"]]
    assert whole[-1:] == [b"whole"]


@settings(max_examples=500)
@given(st.text("0123456789-+.,:eE_ naifs\N{MINUS SIGN}\N{ARABIC-INDIC DIGIT ONE}\0", max_size=24))
@example("0:1e-999999999:1")
@example("1e-999999:1e-999999:2e-999999")
@example("9e18:-1e-9:-9e18")
@example("sNaN")
@example("1" * 5000)
def test_a_list_of_numbers_is_short_and_finite_or_refused(text):
    for kind in (NUMBER_LIST, NUMBER, COUNT):
        with contextlib.suppress(click.BadParameter):
            numbers = np.array(kind.convert(text, None, None), float)
            assert 1 <= numbers.size <= 1000
            assert np.isfinite(numbers).all()


@settings(max_examples=12)
@pytest.mark.parametrize(("kind", "good"), [(SerialMock, b"#OK\n"), (TcpMock, b"a")])
@given(st.lists(st.binary(min_size=1) | st.sampled_from([b"#OK", b"#" * 3000]), max_size=3))
def test_a_board_is_set_whatever_it_first_replies(kind, good, replies):
    surface, states = ris.board("opensourceris"), random_bits(256)
    with kind(in_turn(*replies, good)) as mock:
        board = driver_class(mock.url)(urlsplit(mock.url), surface)
        try:
            board.set(states)
        finally:
            board.close()
    assert 1 <= len(mock.heard) <= 5
    assert len(set(mock.heard)) == 1
