"""Tests the DPolSK detectors on polarization states that are built in NumPy."""

import numpy as np
from gnuradio import blocks, gr, gr_unittest, ris


def detect(detector, v, h):
    scheme = ris.dpolsk(ris.surface(2, 2, polarizations=2), detector=detector)
    block, sink = ris.dpolsk_detector(scheme), blocks.vector_sink_b()
    flowgraph = gr.top_block()
    flowgraph.connect(blocks.vector_source_c(v), (block, 0))
    flowgraph.connect(blocks.vector_source_c(h), (block, 1))
    flowgraph.connect(block, sink)
    ris.run(flowgraph)
    return sink.data()


class qa_dpolsk_detector(gr_unittest.TestCase):
    def test_the_tracked_detector_needs_neither_the_rotation_nor_the_carrier_phase(self):
        rng = np.random.default_rng(1)
        bits = rng.integers(0, 2, 200)
        # The first slot is the reference. After it, each 1 bit turns the polarization by 90
        # degrees.
        angles = np.radians(20 + 90 * np.cumsum([0, *bits]))
        carrier = np.exp(2j * np.pi * rng.random(len(angles)))
        detected = detect("tracked", carrier * np.sin(angles), carrier * np.cos(angles))
        self.assertSequenceEqualGR(detected, bits)

    def test_the_differential_detector_gives_a_one_when_two_stokes_vectors_point_apart(self):
        v, h = np.random.default_rng(2).normal(size=(2, 500, 2)) @ [1, 1j]
        product = h * v.conj()
        stokes = np.array([abs(h) ** 2 - abs(v) ** 2, 2 * product.real, -2 * product.imag])
        expected = (stokes[:, 1:] * stokes[:, :-1]).sum(axis=0) < 0
        self.assertSequenceEqualGR(detect("differential", v, h), expected)


if __name__ == "__main__":
    gr_unittest.run(qa_dpolsk_detector)
