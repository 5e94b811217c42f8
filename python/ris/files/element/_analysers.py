"""Copying parameter names and units from a network analyser's comment lines into the headings."""

import re

_ANRITSU_COLUMN = re.compile(r"\b([A-Z]+)(\d+)(?:\.([A-Z]+))?\b", re.IGNORECASE)


def with_full_headings(lines: list[str]) -> list[str]:
    """Returns the lines, with each trace's parameter and unit written into its heading."""
    lines, parameters, header = list(lines), [], None
    for index, line in enumerate(lines):
        # Anritsu lists the traces' parameters, and then numbers the columns: LOGMAG1, PHASE1.DEG.
        if match := re.match(r'"?!PARAMETER:(.*)', line):
            parameters = re.findall(r'[^\s,;|"]+', match[1])
        elif re.search(r"(?i)\bFREQ\d+\.[KMG]?HZ\b", line):
            lines[index] = _anritsu_header(line, parameters)
        # Keysight's FieldFox writes "! DATA Freq,S11", and then a line for each unit.
        elif re.match(r"! DATA Freq\b", line):
            header, lines[index] = index, line.removeprefix("! DATA ")
        elif header is not None and (match := re.match(r"! (FREQ|DATA) UNIT (\w+)", line)):
            column = r"^Freq" if match[1] == "FREQ" else r"\bS\d\d\b"
            lines[header] = re.sub(column, rf"\g<0>({match[2]})", lines[header])
    return lines


def _anritsu_header(line: str, parameters: list[str]) -> str:
    numbers = list(dict.fromkeys(column[2] for column in _ANRITSU_COLUMN.finditer(line)))
    if len(parameters) != len(numbers):
        parameters = [f"trace{number}" for number in numbers]
    names = dict(zip(numbers, parameters, strict=True))
    return _ANRITSU_COLUMN.sub(lambda c: "_".join(filter(None, [names[c[2]], c[1], c[3]])), line)
