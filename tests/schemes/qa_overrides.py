"""A method that a subclass overrides is used, or the subclass is refused."""

import numpy as np
import pytest
from gnuradio import ris
from gnuradio.ris.study import exact_ber, measure_ber, sweep

SURFACE = ris.surface(2, 2)
SCHEME, CHANNEL = ris.qrm(SURFACE, ris_bits=1), ris.fading_channel(SURFACE, frame_length=16)


def bpsk(state):
    return ris.codebook([[1], [-1]] * np.exp(-1j * np.angle(state.cascade[0].T)))


def draw(seed, frame):
    return CHANNEL.state(frame)


MAKERS = {
    ris.custom_scheme: lambda kind: kind(SURFACE, bpsk, bits=1),
    ris.qrm: lambda kind: kind(SURFACE, ris_bits=1),
    ris.custom_channel: lambda kind: kind(SURFACE, draw, frame_length=16),
    ris.fading_channel: lambda kind: kind(SURFACE, frame_length=16),
}


def overriding(base, method):
    return MAKERS[base](type("Mine", (base,), {method: lambda self, *_: None}))


def measured(scheme, channel):
    return measure_ber(scheme, channel, -10, frames=50).errors


# Each user of a scheme or of a channel, and the methods whose work it does.
OF_SCHEMES = {
    "measure_ber": (lambda scheme: measured(scheme, CHANNEL), "design modulate detect"),
    "sweep": (lambda s: sweep(lambda: (s, CHANNEL), [0], frames=2), "design modulate detect"),
    "theory": (lambda scheme: exact_ber(scheme, CHANNEL, 0, frames=2), "design modulate"),
    "modulator": (lambda scheme: ris.modulator(scheme, CHANNEL), "design modulate"),
    "detector": (ris.detector, "detect"),
    "packets": (ris.packet_format, "design modulate detect"),
}
ALL, AIR = "state feedback response propagate", "state response propagate"
OF_CHANNELS = {
    "measure_ber": (lambda channel: measured(SCHEME, channel), ALL),
    "theory": (lambda channel: exact_ber(SCHEME, channel, 0, frames=2), ALL),
    "imperfect_feedback": (ris.imperfect_feedback, ALL),
    "modulator": (lambda channel: ris.modulator(SCHEME, channel), "state feedback"),
    "modulator's setter": (
        lambda c: ris.modulator(SCHEME, CHANNEL).set_channel(c),
        "state feedback",
    ),
    "emulator": (lambda channel: ris.channel_emulator(channel, 0), AIR),
    "emulator's setter": (lambda c: ris.channel_emulator(CHANNEL, 0).set_channel(c), AIR),
    "reflector": (lambda channel: ris.reflector(channel, 1e6), AIR),
    "reflector's setter": (lambda channel: ris.reflector(CHANNEL, 1e6).set_channel(channel), AIR),
}


def check_user(use, ignored, base, methods):
    for method in methods.split():
        if method in ignored.split():
            with pytest.raises(ValueError, match=f"Mine overrides the method {method}, but"):
                use(overriding(base, method))
        else:
            use(overriding(base, method))


@pytest.mark.parametrize("base", [ris.custom_scheme, ris.qrm])
@pytest.mark.parametrize("user", OF_SCHEMES)
def test_a_schemes_override_is_refused_just_where_it_would_be_ignored(user, base):
    check_user(*OF_SCHEMES[user], base, "design modulate detect")


@pytest.mark.parametrize("base", [ris.custom_channel, ris.fading_channel])
@pytest.mark.parametrize("user", OF_CHANNELS)
def test_a_channels_override_is_refused_just_where_it_would_be_ignored(user, base):
    check_user(*OF_CHANNELS[user], base, ALL)


def test_a_method_that_is_replaced_on_the_object_is_refused():
    scheme = ris.custom_scheme(SURFACE, bpsk, bits=1)
    scheme.detect = lambda csi, received: np.zeros(len(received))
    with pytest.raises(ValueError, match="overrides the method detect"):
        measured(scheme, CHANNEL)


def test_a_subclass_may_give_its_own_method_as_the_function():
    class Bpsk(ris.custom_scheme):
        def __init__(self):
            super().__init__(SURFACE, lambda state: self.design(state), bits=1)

        def design(self, state):
            return bpsk(state)

    class Room(ris.custom_channel):
        def __init__(self):
            self.feedback = "an attribute, not a method"
            super().__init__(SURFACE, lambda seed, frame: self.state(frame), frame_length=16)

        def state(self, frame=0):
            return CHANNEL.state(frame)

    expected = measured(ris.custom_scheme(SURFACE, bpsk, bits=1), CHANNEL)
    assert measured(Bpsk(), Room()) == expected > 0
