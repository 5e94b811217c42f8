"""Stokes parameters, from GNU Radio's own blocks."""

from gnuradio import blocks, gr


class stokes_parameters(gr.hier_block2):
    """Turns complex V and H (inputs 0, 1) into the Stokes parameters S0 to S3 (float outputs).

    S0 = |H|^2 + |V|^2, S1 = |H|^2 - |V|^2, S2 = 2 Re(H V*) and S3 = -2 Im(H V*).
    """

    def __init__(self) -> None:
        inputs = gr.io_signature(2, 2, gr.sizeof_gr_complex)
        super().__init__("stokes_parameters", inputs, gr.io_signature(4, 4, gr.sizeof_float))
        v, h = (self, 0), (self, 1)
        total, difference = blocks.add_ff(), blocks.sub_ff()
        for port, antenna in enumerate((h, v)):
            power = blocks.complex_to_mag_squared()
            self.connect(antenna, power, (total, port))
            self.connect(power, (difference, port))

        product, parts = blocks.multiply_conjugate_cc(), blocks.complex_to_float()
        self.connect(v, product, blocks.multiply_const_cc(2), parts)
        self.connect(h, (product, 1))

        for port, output in enumerate([total, difference, (parts, 0), (parts, 1)]):
            self.connect(output, (self, port))
            # The null sink lets users leave this output unconnected.
            self.connect(output, blocks.null_sink(gr.sizeof_float))
