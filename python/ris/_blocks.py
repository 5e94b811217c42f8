"""Each scheme's two blocks. The stream logic behind them is the same for all."""

from . import _ris


class qrm_modulator(_ris.modulator):
    """Maps unpacked bits to a carrier (output 0) and a pattern index (output 1) a slot.

    Takes a `ris.qrm` scheme and the channel model, from which it designs each frame's codebook.
    A symbol's pattern bits come before its PSK bits. If the input ends within a symbol, zeros
    fill it. The stream starts at frame number `first_frame` of the channel.
    """


class qrm_detector(_ris.detector):
    """Detects a stream that has `ris_csi` tags, as the `ris.qrm` scheme says.

    Gives unpacked bits or, when `soft`, one float max-log likelihood ratio a bit, positive for 1.
    """


class dpolsk_modulator(_ris.modulator):
    """Maps unpacked bits to plain V and H carriers (outputs 0, 1) and a pattern index (output 2).

    Takes a `ris.dpolsk` scheme and the channel model, from which it sets each element's V and H
    phase. For the blind detectors each frame opens with a reference slot that carries no bit.
    """


class dpolsk_detector(_ris.detector):
    """Detects the received V and H (inputs 0, 1), as the `ris.dpolsk` scheme says.

    Gives unpacked bits or, when `soft`, one float likelihood ratio a bit, positive for 1. The blind
    detectors read from `ris_csi` tags only where frames start, and the scale of those ratios.
    """


class stcm_encoder(_ris.modulator):
    """Maps unpacked bits to two antennas' carriers (outputs 0, 1) and a pattern index (output 2).

    Takes a `ris.stcm` scheme and the channel model, which sets the frames. A codeword has the
    states' bits, then those of its two symbols, and fills two slots.
    """


class stcm_decoder(_ris.detector):
    """Decodes one stream a receiver, with `ris_csi` tags on the first, as the `ris.stcm` says.

    Gives unpacked bits or, when `soft`, one float max-log likelihood ratio a bit, positive for 1.
    """


class kmeans_modulator(_ris.modulator):
    """Maps unpacked bits to a weighted carrier an antenna, and then a pattern index.

    Takes a `ris.kmeans` scheme and the channel model, from which it picks each frame's patterns
    and their maximum-ratio weights.
    """


class kmeans_detector(_ris.detector):
    """Detects a stream that has `ris_csi` tags, as the `ris.kmeans` scheme says.

    Gives unpacked bits or, when `soft`, one float max-log likelihood ratio a bit, positive for 1.
    """


class ssk_modulator(_ris.modulator):
    """Maps unpacked bits to a plain carrier on one of the antennas, and then a pattern index.

    Takes a `ris.ssk` scheme and the channel model, from which the surface gets its feedback. A
    codeword has the antenna's bits, then those of its two symbols, and fills two slots.
    """


class ssk_detector(_ris.detector):
    """Detects a stream that has `ris_csi` tags, as the `ris.ssk` scheme says.

    Gives unpacked bits or, when `soft`, one float max-log likelihood ratio a bit, positive for 1.
    """


class custom_modulator(_ris.modulator):
    """Maps unpacked bits to a carrier an antenna, and then a pattern index.

    Takes a `ris.custom_scheme` and the channel model, and calls the scheme's `design` each frame.
    """


class custom_detector(_ris.detector):
    """Takes the nearest symbol of a `ris.custom_scheme`, from one stream a receiver.

    Gives unpacked bits or, when `soft`, one float max-log likelihood ratio a bit, positive for 1.
    """
