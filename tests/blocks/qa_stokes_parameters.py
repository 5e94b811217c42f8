"""Tests the Stokes parameters against the textbook values of the basic polarizations."""

from gnuradio import blocks, gr, gr_unittest, ris

# Each row has the samples V and H, and then the parameters S0 to S3.
POLARIZATIONS = {
    "horizontal": (0, 1, (1, 1, 0, 0)),
    "vertical": (2j, 0, (4, -4, 0, 0)),
    "slant at +45 degrees": (1, 1, (2, 0, 2, 0)),
    "slant at -45 degrees": (-1, 1, (2, 0, -2, 0)),
    "circular with V leading": (1j, 1, (2, 0, 0, 2)),
    "circular with H leading": (1, 1j, (2, 0, 0, -2)),
    "elliptical": (1 + 1j, 3, (11, 7, 6, 6)),
}


class qa_stokes_parameters(gr_unittest.TestCase):
    def test_the_basic_polarizations_have_their_textbook_values(self):
        v, h, expected = zip(*POLARIZATIONS.values(), strict=True)
        stokes, sinks = ris.stokes_parameters(), [blocks.vector_sink_f() for _ in range(4)]
        flowgraph = gr.top_block()
        flowgraph.connect(blocks.vector_source_c(v), (stokes, 0))
        flowgraph.connect(blocks.vector_source_c(h), (stokes, 1))
        for port, sink in enumerate(sinks):
            flowgraph.connect((stokes, port), sink)
        ris.run(flowgraph)

        for port, sink in enumerate(sinks):
            column = [parameters[port] for parameters in expected]
            self.assertFloatTuplesAlmostEqual(sink.data(), column, places=5)


if __name__ == "__main__":
    gr_unittest.run(qa_stokes_parameters)
