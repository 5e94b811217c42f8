"""Error rates from formulas and from distance spectra. `gnuradio.ris.study` exports them."""
