"""The blocks that are written in Python, and running a flowgraph. `gnuradio.ris` exports them."""
