"""A sum of spherical waves in NumPy, and ways to send samples through a reflector."""

import numpy as np
from gnuradio import blocks, gr, ris

from support import attach_sinks

LIGHT = 299_792_458


def around(distance, degrees):
    angle = np.radians(degrees)
    return np.stack([distance * np.cos(angle), distance * np.sin(angle), 0 * angle], axis=-1)


def spherical_waves(surface, source, receiver, hertz):
    """Returns each element's cascade between isotropic antennas, and the free-space direct path."""
    across, down = surface.pitch
    rows, columns = np.divmod(np.arange(surface.elements), surface.columns)
    y, z = (columns - (surface.columns - 1) / 2) * across, ((surface.rows - 1) / 2 - rows) * down
    cascade = 1
    for antenna in (source, receiver):
        distance = np.sqrt(antenna[0] ** 2 + (antenna[1] - y) ** 2 + (antenna[2] - z) ** 2)
        amplitude = (
            np.sqrt(across * down / (4 * np.pi)) * (antenna[0] / distance) ** 0.285 / distance
        )
        cascade = cascade * amplitude * np.exp(-2j * np.pi * hertz * distance / LIGHT)
    cycles = np.linalg.norm(np.subtract(source, receiver)) * hertz / LIGHT
    return cascade, np.exp(-2j * np.pi * cycles) / (4 * np.pi * cycles)


def reflected(reflector, streams, tags=(), most_items=None):
    """Returns the reflector's outputs as an array, and its sinks."""
    flowgraph = gr.top_block()
    for port, samples in enumerate(np.atleast_2d(streams)):
        source = blocks.vector_source_c(samples.tolist(), tags=list(tags) if port == 0 else [])
        flowgraph.connect(source, (reflector, port))
    sinks = attach_sinks(flowgraph, reflector)
    if most_items:
        reflector.set_max_noutput_items(most_items)
    ris.run(flowgraph)
    return np.array([sink.data() for sink in sinks]), sinks


def gains_of_tones(reflector, cycles_per_sample):
    """Sends the tones together, and measures each one's complex gain in the steady state."""
    length = 1000
    bins = np.round(np.multiply(cycles_per_sample, length)).astype(int)
    assert np.allclose(bins, np.multiply(cycles_per_sample, length))
    spectrum = np.zeros(length, complex)
    spectrum[bins] = np.exp(1j * bins**2)
    [received], _ = reflected(reflector, np.tile(np.fft.ifft(spectrum), 2))
    aligned = np.roll(received[length:], -reflector.delay())
    return np.fft.fft(aligned)[bins] / spectrum[bins]
