"""The blocks written in Python, and the flowgraph runner. `gnuradio.ris` exports them."""
