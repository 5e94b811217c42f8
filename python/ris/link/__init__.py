"""Sending files over the packet link. The blocks themselves are in `gnuradio.ris`."""

__all__: list[str] = []
