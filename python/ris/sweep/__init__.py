"""Monte Carlo sweeps of error rates, and their results. `gnuradio.ris.study` exports them."""
