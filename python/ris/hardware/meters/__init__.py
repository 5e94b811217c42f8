"""Meters, which read the received power: analysers and software radios."""
