"""Recognising which parameter a heading names, in the notations of solvers and analysers."""

import re

_PORT = r"[^,()]+(?:\(\d+\))?"
_CST_PORT = r"(?:\d+|[XYZ]m(?:in|ax))\(\d+\)"
_S = r"(?:(?<![A-Za-z])[Ss]|(?<=[a-z])S|(?<=dB)S)"
# Each notation captures the output port and the input port.
_NOTATIONS = [
    rf"{_S}t?\(({_PORT}),({_PORT})\)",  # HFSS: S(1,1), or S(FloquetPort1:1,FloquetPort1:1)
    rf"{_S}({_CST_PORT}),({_CST_PORT})",  # CST: SZmax(1),Zmax(1)
    rf"{_S}[_{{\[]*(\d+),(\d+)",  # CST: S1,1
    rf"{_S}[_{{]*(\d)_?(\d)(?!\d)",  # Analysers: S11
    r"(?i)(\d)(\d)[- ]component",  # COMSOL: S-parameter, 11 component
]
_POLARIZATION = r"[-_ ]?pol(?:ar(?:i[sz](?:ed|ation))?)?"
_WORDS = {
    "cross-pol": rf"cross{_POLARIZATION}|(?:cross|xp)(?![a-z])",
    "co-pol": rf"co{_POLARIZATION}|co(?![a-z])",
    "transmission": r"transmi(?:ssion|tted|ttance)|thru|through|isolation|coupling",
}
# This matches a mode, such as TE, or a pair of polarizations, such as Rxy or VV.
_MODES = r"(?i)(?<![a-z])(?:t[em]|[rst]?_?(?:[xy]{2}|[vh]{2}))(?![a-z\d])"


def split_parameter(heading: str) -> tuple[str, str]:
    """Returns the usual name of the heading's parameter, or "", and the rest of the heading.

    The name is "S21" for "dB(S(2,1))", and has several words for "Cross-polar S11".
    """
    names = []
    for notation in _NOTATIONS:
        if match := re.search(notation, heading):
            ports = [port.replace(" ", "") for port in match.groups()]
            short = all(re.fullmatch(r"\d", port) for port in ports)
            names.append(f"S{''.join(ports)}" if short else f"S({','.join(ports)})")
            heading = heading.replace(match[0], " ")
            break
    for name, pattern in _WORDS.items():
        heading, found = re.subn(rf"(?i)(?<![a-z])(?:{pattern})", " ", heading)
        names += [name] * bool(found)
    names += [mode.upper().replace("_", "") for mode in re.findall(_MODES, heading)]
    return " ".join(names), re.sub(_MODES, " ", heading)


def are_codes(headings: list[str]) -> bool:
    """Returns whether headings such as S11 or HH label states, rather than parameters.

    They do if any heading has a name that cannot be a parameter, such as S00, S1 or HL.
    """
    code = r"(?<![A-Za-z])(?:[Ss](?:0\d|\d0|\d)(?![,_(]?\d)|HL|LH)(?![A-Za-z])"
    return any(re.search(code, heading) for heading in headings)


def is_reflection(parameter: str) -> bool:
    """Returns whether the parameter has the same input and output port, mode and polarization."""
    words = parameter.split()
    modes = {word for word in words if word in ("TE", "TM")}
    for word in words:
        if ports := _ports(word):
            if ports[0] != ports[1]:
                return False
        elif re.fullmatch(r"cross-pol|transmission|T..|[RS]?(XY|YX|VH|HV)", word):
            return False
    return len(modes) < 2


def is_s11(parameter: str) -> bool:
    """Returns whether this is the reflection of the first port's first mode, under any name."""
    ports = next(filter(None, map(_ports, parameter.split())), None)
    return is_reflection(parameter) and bool(ports and set(re.findall(r"\d+", ports[0])) == {"1"})


def _ports(word: str) -> tuple[str, ...] | None:
    match = re.fullmatch(r"S(\d)(\d)", word) or re.fullmatch(r"S\((.+),(.+)\)", word)
    return match.groups() if match else None
