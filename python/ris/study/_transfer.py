"""Sending a file through a flowgraph, to a detector that is told the channel."""

import os
import tempfile
import time
from dataclasses import dataclass
from typing import BinaryIO

import numpy as np
from gnuradio import blocks, gr

from .. import _ris
from .._flowgraph import connect_link, run

_COMPARE_BYTES = 1 << 20


@dataclass(frozen=True)
class Transfer:
    snr_db: float
    bytes: int
    errors: int
    rate: float  # Bits a second, with the flowgraph's start-up.


def send_file(
    file: BinaryIO, scheme: _ris.scheme, channel: _ris.channel_model, snr_db: float
) -> Transfer:
    """Sends a file that was just opened, and counts the bits that arrive wrong."""
    with tempfile.TemporaryFile() as arrived:
        flowgraph = gr.top_block()
        modulator, detector = connect_link(flowgraph, scheme, channel, snr_db)
        # These two blocks close the descriptors that they are given.
        source = blocks.file_descriptor_source(gr.sizeof_char, os.dup(file.fileno()))
        sink = blocks.file_descriptor_sink(gr.sizeof_char, os.dup(arrived.fileno()))
        flowgraph.connect(source, blocks.unpack_k_bits_bb(8), modulator)
        flowgraph.connect(detector, blocks.pack_k_bits_bb(8), sink)
        start = time.perf_counter()
        run(flowgraph)
        seconds = time.perf_counter() - start

        file.seek(0)
        arrived.seek(0)
        size = errors = 0
        while sent := file.read(_COMPARE_BYTES):
            got = arrived.read(len(sent))
            if len(got) < len(sent):
                raise RuntimeError(f"only {size + len(got)} bytes arrived")
            wrong = np.frombuffer(sent, np.uint8) ^ np.frombuffer(got, np.uint8)
            errors += int(np.count_nonzero(np.unpackbits(wrong)))
            size += len(sent)
        return Transfer(snr_db, size, errors, 8 * size / seconds)
