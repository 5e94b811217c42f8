"""A test burst that shows the received level, and whether and when the surface switches.

The radio first modulates its carrier with a BPSK m-sequence, and the surface then switches by a
second m-sequence. The receiver locates both by correlation.
"""

import math
from dataclasses import dataclass

import numpy as np
import pmt
from gnuradio import blocks, gr
from numpy.typing import NDArray

from .. import _ris
from .._numerics import Complexes
from ..beams._states import checked_states, control_count
from ..blocks._flowgraph import running
from ..blocks._mailbox import Mailbox
from ._usrp import usrp_receiver, usrp_transmitter

# The radio's filters round a clipped signal off, so it may peak a little below full scale.
CLIPPING_LEVEL = 0.9
_Ints = NDArray[np.int64]
_CODE = 63  # This is the length in slots of each of the two m-sequences.
_STEADY = 16  # The gap between the sequences, in slots, is twice the largest measurable lag.
_FINEST_STEPS = 200  # The samples are averaged down to this many per slot, to save time.


@dataclass(frozen=True)
class Reception:
    """What the receiver made of a test burst.

    level_dbfs: the mean power of signal and noise at the strongest antenna.
    lag: the slots by which the surface's sequence came late, or None if it was not found.
    """

    level_dbfs: float
    clips: bool
    has_carrier: bool
    lag: float | None


def send_test_burst(
    packet_format: _ris.packet_format, transmitter: usrp_transmitter, receiver: usrp_receiver
) -> Reception:
    """Sends the burst, and sends it again with other patterns if the surface was not heard.

    Two patterns can give nearly the same channel by chance, or put the receiver in a null.
    """
    from scipy.signal import max_len_seq

    code = max_len_seq(6)[0].astype(int)
    steady, quiet = np.zeros(_STEADY, int), np.zeros(_CODE, int)
    carrier = 1 - 2 * np.hstack([quiet, code, steady, quiet, steady])
    switching = np.hstack([quiet, quiet, steady, code[::-1], steady])
    receptions = []
    for codebook, pair in _pattern_pairs(packet_format):
        burst = codebook, carrier, pair[switching]
        samples = _transmit(packet_format, transmitter, receiver, *burst)
        receptions.append(analysed(samples, packet_format.samples_per_symbol, code))
        if receptions[-1].lag is not None:
            return receptions[-1]
    return max(receptions, key=lambda each: each.has_carrier)


def _pattern_pairs(packet_format: _ris.packet_format) -> list[tuple[_ris.codebook, _Ints]]:
    """Lists pairs of patterns to switch between, each as a codebook and two indices into it."""
    surface = packet_format.scheme.surface
    if surface is None:
        codebook = _ris.sender(packet_format).packet(b"", False)[0]
        return [(codebook, np.array([k, len(codebook) - 1 - k])) for k in (0, 1)]
    states = checked_states(surface)
    opposites = states[[0, int(np.argmax(abs(states - states[0])))]]
    controls = control_count(surface)
    uniform, random = np.zeros(controls, int), np.random.default_rng(0).integers(0, 2, controls)
    return [
        (_ris.codebook(opposites[np.stack([bits, 1 - bits])]), np.arange(2))
        for bits in (uniform, random)
    ]


def analysed(samples: Complexes, samples_per_slot: int, code: _Ints) -> Reception:
    """Looks for the carrier's `code`, and then for its reverse, in (receivers, samples)."""
    # At a high symbol rate, the burst is only a small part of the recording. It is then found by
    # its energy, so that the rest neither dilutes its level nor takes seconds to search.
    length, magnitudes = (3 * _CODE + 2 * _STEADY) * samples_per_slot, abs(samples)
    if samples.shape[1] > 4 * length:
        energy = np.cumsum((magnitudes**2).sum(0, dtype=float))
        first = int(np.argmax(energy[length:] - energy[:-length]))
        magnitudes = magnitudes[:, first : first + length]
        if samples.shape[1] > 100 * length:
            samples = samples[:, max(first - length, 0) : first + 2 * length]
    level_dbfs = 10 * math.log10(max(np.mean(magnitudes**2, axis=1).max(), 1e-30))
    clips = bool(np.mean(magnitudes > CLIPPING_LEVEL) > 1e-3)

    steps = min(samples_per_slot, _FINEST_STEPS)
    samples = _without_cfo(samples, 32 * samples_per_slot, padding=1)
    edges = np.arange(0, samples.shape[1] - 1, samples_per_slot / steps).round().astype(int)
    samples = np.add.reduceat(samples, edges, axis=1)[:, :-1] / np.diff(edges)
    samples = _without_cfo(samples, 32 * steps, padding=16)

    if (start := _start_of(samples, code, steps)) is None:
        return Reception(level_dbfs, clips, has_carrier=False, lag=None)
    earliest = start + (_CODE + _STEADY // 2) * steps
    later = samples[:, earliest : earliest + (_CODE + _STEADY) * steps]
    switched = _start_of(later, code[::-1], steps)
    lag = None if switched is None else switched / steps - _STEADY // 2
    return Reception(level_dbfs, clips, has_carrier=True, lag=lag)


def _without_cfo(samples: Complexes, window: int, padding: int) -> Complexes:
    """Shifts the strongest spectral line to 0 Hz. Its frequency is found with zero `padding`.

    The `window` must be short, because the burst's unmodulated stretches have opposite signs and
    could cancel within a long one.
    """
    from scipy.signal import welch

    windows = {"nperseg": window, "nfft": padding * window, "detrend": False}
    frequencies, powers = welch(samples, **windows, return_onesided=False)
    cfo = frequencies[powers.sum(0).argmax()]
    shifted: Complexes = samples * np.exp(-2j * np.pi * cfo * np.arange(samples.shape[1]))
    return shifted


def _start_of(samples: Complexes, code: _Ints, sps: int) -> int | None:
    """Returns the sample index at which `code` starts, or None if the correlation's peak is weak.

    `samples` is shaped (receivers, samples), and `sps` is the number of samples per slot.
    """
    from scipy.signal import correlate

    template = np.repeat(code - code.mean(), sps)
    if samples.shape[1] < len(template):
        return None
    correlation = sum(abs(correlate(row, template, "valid")) ** 2 for row in samples)
    best = int(np.argmax(correlation))
    slots = samples[:, best : best + len(template)].reshape(len(samples), -1, sps).mean(2)
    perfect_match = sps * (template @ template) * len(code) * slots.var(1).sum()
    return best if np.max(correlation) > 0.4 * perfect_match else None


def _transmit(
    packet_format: _ris.packet_format,
    transmitter: usrp_transmitter,
    receiver: usrp_receiver,
    codebook: _ris.codebook,
    carrier: _Ints,
    patterns: _Ints,
) -> Complexes:
    """Transmits one burst, and returns the received samples shaped (receivers, samples).

    For each slot, `carrier` is +1 or -1 and `patterns` is an index into `codebook`.
    """
    scheme, sps = packet_format.scheme, packet_format.samples_per_symbol
    slot = 1 / packet_format.parameters["symbol_rate"]
    burst = {"number": 0, "slots": len(patterns), "slot_duration": slot, "idle": False}
    tags = [
        gr.python_to_tag({"offset": 0, "key": pmt.intern(key), "value": value})
        for key, value in [("ris_codebook", codebook.to_pmt()), ("ris_burst", pmt.to_pmt(burst))]
    ]

    flowgraph, mailbox = gr.top_block(), Mailbox("done")
    for port in range(scheme.transmitters):
        signs = blocks.vector_source_c(carrier.astype(complex))
        flowgraph.connect(signs, blocks.repeat(gr.sizeof_gr_complex, sps), (transmitter, port))
    indices = blocks.vector_source_i(patterns.tolist(), tags=tags)
    flowgraph.connect(indices, (transmitter, scheme.transmitters))
    sinks = [blocks.vector_sink_c() for _ in range(scheme.receivers)]
    for port, sink in enumerate(sinks):
        flowgraph.connect((receiver, port), sink)
    flowgraph.msg_connect(transmitter, "done", mailbox, "done")
    with running(flowgraph) as ends_within:
        while all(map(pmt.is_null, mailbox.take("done"))):
            ends_within(0.02)
        ends_within(0.3)
    # The transmitter goes on to another flowgraph, and must not send messages to this one.
    flowgraph.msg_disconnect(transmitter, "done", mailbox, "done")
    rows = [np.array(sink.data(), np.complex64) for sink in sinks]
    if (length := min(map(len, rows))) < _CODE * sps:
        raise RuntimeError("the receiving radio delivered too few samples: check its connection")
    return np.array([row[:length] for row in rows])
