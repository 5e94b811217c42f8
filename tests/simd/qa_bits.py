"""Each instruction set unpacks labels of any width into the right bits."""

import numpy as np
import pytest
from gnuradio import ris

from support import psk


@pytest.mark.parametrize("width", range(1, 11))
def test_every_label_gives_its_bits_most_significant_first(target, width):
    surface, points = ris.surface(1, 1), psk(width)
    book = ris.codebook([[1]], probe_patterns=np.zeros(len(points), int), probe_carriers=points)
    scheme = ris.custom_scheme(surface, lambda state: book, bits=width, index_bits=0)
    channel = ris.fading_channel(surface, frame_length=2000)
    for symbols in (1, 15, 16, 17, 512, 1100):
        labels = np.random.default_rng(symbols).integers(0, 2**width, symbols)
        received, csi = channel.propagate(book, points[labels], np.zeros(symbols, int), np.inf)
        bits = labels[:, None] >> np.arange(width)[::-1] & 1
        assert scheme.detect(csi, received).tolist() == bits.ravel().tolist()
