"""The SCPI commands of each kind of analyser. A URL setting overrides the command of that name."""

import re

_COMMON = {"clear": "*CLS", "setup": "", "errors": "SYST:ERR?", "duration": ""}
_SPECTRUM = {
    "single": "INIT:CONT OFF",
    "center": "FREQ:CENT {frequency}",
    "span": "FREQ:SPAN 200000",
    "bandwidth": "BAND 10000",
    "marker": "",
    "unit": "UNIT:POW DBM",
    "sweep": "INIT;*OPC?",
    "peak": "CALC:MARK1:MAX",
    "read": "CALC:MARK1:Y?",
}
# On a Rigol or a Siglent, *OPC? may return before the sweep ends, so a reading also waits for the
# sweep time.
_TIMED_SPECTRUM = _SPECTRUM | {"marker": "CALC:MARK1:STAT ON", "duration": "SWE:TIME?"}
# These commands make a network analyser measure several frequencies in one sweep.
TRACE_COMMANDS = {
    "linear": "SENS1:SWE:TYPE LIN",
    "count": "SENS1:SWE:POIN {count}",
    "start": "SENS1:FREQ:STAR {start}",
    "stop": "SENS1:FREQ:STOP {stop}",
}
_NETWORK = {
    **TRACE_COMMANDS,
    "points": "SENS1:SWE:POIN 1",
    "center": "SENS1:FREQ:CW {frequency}",
    "format": "FORM ASC",
}
_OWN_COMMANDS = {
    "fsw": _SPECTRUM,
    "znb": {
        "single": "INIT1:CONT OFF",
        "trace": "CALC1:PAR:SDEF 'T','S21'",
        "type": "SENS1:SWE:TYPE POIN",
        **_NETWORK,
        "sweep": "INIT1:IMM;*OPC?",
        "read": "CALC1:DATA? SDAT",
    },
    "pna": {
        "trace": "CALC1:PAR:EXT 'T',S21",
        "select": "CALC1:PAR:SEL 'T'",
        "type": "SENS1:SWE:TYPE CW",
        **_NETWORK,
        "format": "FORM ASC,0",
        "sweep": "SENS1:SWE:MODE SING;*OPC?",
        "read": "CALC1:DATA? SDATA",
    },
    "rigol": _TIMED_SPECTRUM | {"bandwidth": "BAND:RES 10000", "peak": "CALC:MARK1:MAX:MAX"},
    "siglent": _TIMED_SPECTRUM | {"bandwidth": "BWID 10000"},
    "fieldfox": {
        **_SPECTRUM,
        "marker": "CALC:MARK1:STAT NORM",
        "unit": "SENS:AMPL:UNIT DBM",
        "peak": "CALC:MARK1:FUNC:MAX",
    },
}
COMMANDS = {kind: _COMMON | own for kind, own in _OWN_COMMANDS.items()}
NETWORK_ANALYSERS = ("znb", "pna")
_IDENTITIES = {
    "znb": r",\s*Z[NV]",
    "pna": r",\s*(N52|E836)",
    "rigol": r"(?i)rigol",
    "siglent": r"(?i)siglent",
    "fieldfox": r",\s*N99\d\d",
}


def kind_of(identity: str) -> str:
    """Identifies the analyser from its reply to *IDN?. An unknown one is treated as an FSW."""
    return next((kind for kind, mark in _IDENTITIES.items() if re.search(mark, identity)), "fsw")
