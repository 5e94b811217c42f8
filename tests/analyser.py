"""An emulated SCPI analyser on the loopback interface."""

import math
import re
import time

from mocks import ServerMock

IDENTITIES = {
    "fsw": "Rohde&Schwarz,FSW-8,1312.8000K08/100005,4.50",
    "rigol": "Rigol Technologies,DSA875,DSA8A000000000,00.01.09",
    "siglent": "Siglent Technologies,SSA3032X,SSA3X000000000,1.3.9.8",
    "fieldfox": "Keysight Technologies,N9918A,MY00000000,A.12.45",
    "other": "Example,SA100,0,1.0",
    "znb": "Rohde-Schwarz,ZNB8-2Port,1311601042100105,2.92",
    "pna": "Keysight Technologies,N5222B,MY00000000,A.13.95.09",
}
SPECTRUM = r"INIT:CONT OFF|FREQ:CENT \d+|FREQ:SPAN [\de.+]+|"
NETWORK = r"SENS1:FREQ:CW \d+|SENS1:SWE:POIN 1|"
MARKER = "INIT", "CALC:MARK1:Y?"
# Each entry holds a regular expression for the settings that the instrument accepts, its command to
# start a sweep, and its query for the result.
LANGUAGES = {
    "fsw": (SPECTRUM + r"BAND \d+|CALC:MARK1:MAX", *MARKER),
    "other": (SPECTRUM + r"BAND \d+|CALC:MARK1:MAX", *MARKER),
    "rigol": (SPECTRUM + r"BAND:RES \d+|CALC:MARK1:(STAT ON|MAX:MAX)", *MARKER),
    "siglent": (SPECTRUM + r"BWID \d+|CALC:MARK1:(STAT ON|MAX)", *MARKER),
    "fieldfox": (SPECTRUM + r"BAND(:RES)? \d+|CALC:MARK1:(STAT NORM|FUNC:MAX)", *MARKER),
    "znb": (
        NETWORK + r"INIT1:CONT OFF|CALC1:PAR:SDEF 'T','S21'|SENS1:SWE:TYPE POIN|FORM ASC",
        "INIT1:IMM",
        "CALC1:DATA? SDAT",
    ),
    "pna": (
        NETWORK + r"CALC1:PAR:(EXT 'T',S21|SEL 'T')|SENS1:SWE:TYPE CW|FORM ASC,0",
        "SENS1:SWE:MODE SING",
        "CALC1:DATA? SDATA",
    ),
}
# The instrument "other" has no command for its unit.
UNIT_COMMANDS = dict.fromkeys(["fsw", "rigol", "siglent"], "UNIT:POW") | {
    "fieldfox": "SENS:AMPL:UNIT"
}


def in_unit(dbm, unit):
    """Converts a level as an instrument with an input of 50 ohms does."""
    watts = 10 ** (dbm / 10) / 1000
    volts = math.sqrt(50 * watts)
    linear = {"W": watts, "WATT": watts, "V": volts, "VOLT": volts, "AMP": volts / 50}
    ratios = {"DBMV": volts / 1e-3, "DBUV": volts / 1e-6, "DBUA": volts / 50 / 1e-6}
    return ({"DBM": dbm} | linear | {name: 20 * math.log10(r) for name, r in ratios.items()})[unit]


class Analyser(ServerMock):
    """An analyser whose sweep takes `seconds`, and reads a level or a ratio from `measure()`.

    A level is in dBm, and a ratio is complex.

    The analyser starts in continuous mode, in which a query returns the sweep before the latest. A
    bad command goes to the error queue, and a bad query gets no reply. A Rigol answers *OPC? with 0
    while it is busy. `faults` maps a reading's number to a reply that replaces the reading, or to a
    delay in seconds.

    `unit` is the amplitude unit at the start, and `form` is the format string for a level. The
    first time that the command line `repeats` arrives, its reply is sent twice.
    """

    unit, form, repeats = "DBM", "{:E}", None

    def __init__(self, measure, kind="fsw", seconds=0.002, faults=None, **state):
        vars(self).update(state)
        self.measure, self.kind, self.seconds, self.faults = measure, kind, seconds, faults or {}
        self.errors = ['-410,"Query INTERRUPTED"']  # This error is left over from earlier use.
        self.is_continuous, self.shown, self.sweep, self.ends, self.readings = True, -90, -90, 0, 0
        super().__init__(self.line)
        self.url = f"scpi://{self.address}"

    def serve_client(self, client):
        rest = b""
        while self.ready(client) and (arrived := client.recv(4096)):
            *lines, rest = (rest + arrived).split(b"\n")
            client.sendall(b"".join(self.reply(line.decode()) for line in lines))

    def line(self, text):
        replies = [reply for part in text.split(";") if (reply := self.command(part)) is not None]
        copies = 1
        if text == self.repeats:
            self.repeats, copies = None, 2
        return (";".join(replies) + "\n").encode() * copies if replies else None

    def command(self, text):
        settings, start, query = LANGUAGES[self.kind]
        if text == "*IDN?":
            return IDENTITIES[self.kind]
        if text == "SYST:ERR?":
            return self.errors.pop(0) if self.errors else '+0,"No error"'
        if text == "SWE:TIME?":
            return f"{self.seconds:E}"
        if text == "*OPC?":
            if self.kind != "rigol" and not self.is_continuous:
                time.sleep(max(self.ends - time.monotonic(), 0))
            return "01"[self.is_continuous or time.monotonic() >= self.ends]
        if text in (query, "CALC:MARK1:Y?"):
            return self.result()
        unit_command = UNIT_COMMANDS.get(self.kind)
        if text == f"{unit_command}?":
            return self.unit
        if text.startswith(f"{unit_command} "):
            self.unit = text.split()[1]
        elif text == "*CLS":
            self.errors.clear()
        elif text == start:
            self.is_continuous &= self.kind != "pna"
            self.shown, self.sweep = self.sweep, self.measure()
            self.ends = time.monotonic() + self.seconds
        elif not re.fullmatch(settings, text):
            self.errors.append(f'-113,"Undefined header;{text}"')
        self.is_continuous &= not text.endswith("CONT OFF")
        return None

    def result(self):
        self.readings += 1
        if isinstance(fault := self.faults.get(self.readings, 0), str):
            return fault
        time.sleep(fault)
        is_done = not self.is_continuous and time.monotonic() >= self.ends
        value = self.sweep if is_done else self.shown
        if isinstance(value, complex):
            return f"{value.real:E},{value.imag:E}"
        return self.form.format(in_unit(value, self.unit))
