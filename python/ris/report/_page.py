"""Rendering the report as one self-contained HTML page, and as JSON."""

import base64
import math
from collections import Counter
from collections.abc import Iterable, Sequence
from html import escape
from typing import Any

from .. import _ris
from ._claims import RULE, Chapter, Claim, Section
from ._measuring import Runner

_VERDICTS = ("agrees", "unclear", "differs")
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1a1a1a; background: #fff; max-width: 60rem;
       margin: 2rem auto; padding: 0 1rem }
h2 { margin-top: 3rem; border-bottom: 2px solid #0b3c7a }
a { color: #0b3c7a }
table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums }
th, td { padding: .25rem .6rem; border-bottom: 1px solid #ddd; text-align: right }
th:first-child, td:first-child { text-align: left }
td small { display: block; color: #805800 }
td + td { white-space: nowrap }
.agrees { color: #00664a } .unclear { color: #805800 }
.differs { color: #b02a00; font-weight: bold }
figure { margin: 1.5rem 0; text-align: center }
img { max-width: 100% }
figcaption, ul, summary { color: #444; font-size: .9rem }
pre { background: #f4f4f4; padding: .5rem; margin: .3rem 0; font-size: .8rem;
      white-space: pre-wrap; overflow-wrap: anywhere }
"""


def page_and_summary(chapters: Sequence[Chapter], runner: Runner) -> tuple[str, dict[str, Any]]:
    command = runner.command(*(chapter.scheme for chapter in chapters))
    result = {
        "format": 1,
        "version": _ris.__version__,
        "command": command,
        "seed": runner.seed,
        "quick": runner.quick,
        "claims": [row for own in chapters for row in _rows(own.scheme, own.sections)],
        "gains": [row for own in chapters for row in _rows(own.scheme, own.gains)],
    }
    precision = " This is the quick run, whose intervals are wide." * runner.quick
    parts = [
        "<h1>Do the sources hold?</h1>",
        _tag("p", f"Each claim was measured anew by gr-ris {_ris.__version__}.{precision}"),
        _tag("pre", command),
        _summary(chapters),
        _tag("p", RULE),
        _tag(
            "p",
            "SNR is 1/N0 for a unit-energy carrier; for DPolSK it is the signal over the noise at "
            "each antenna. The folder data has every measurement as JSON and CSV, and gr-ris plot "
            "draws them.",
        ),
    ]
    for chapter in chapters:
        parts += [
            f'<h2 id="{chapter.scheme}">{escape(chapter.title)}</h2>',
            _tag("p", f"The source is {chapter.source}."),
            *map(_section, chapter.sections),
        ]
    parts.append('<h2 id="gains">What gr-ris gains over the sources</h2>')
    parts += [_section(section) for chapter in chapters for section in chapter.gains]
    head = (
        '<meta charset="utf-8"><meta name="viewport" content="width=device-width">'
        f"<title>gr-ris: do the sources hold?</title><style>{_STYLE}</style>"
    )
    body = "\n".join(parts)
    page = f'<!DOCTYPE html>\n<html lang="en"><head>{head}</head><body>\n{body}\n</body></html>\n'
    return page, result


def _rows(scheme: str, sections: Iterable[Section]) -> list[dict[str, Any]]:
    return [
        {
            "scheme": scheme,
            "claim": claim.text,
            "published": claim.published,
            "measured": None if math.isnan(claim.measured.value) else claim.measured.value,
            "unit": claim.unit,
            "verdict": claim.verdict or None,
            "reason": claim.reason or None,
            "margin": claim.measured.margin,
            "lower_limit": claim.over,
            "section": section.title,
            "assumptions": section.assumptions,
            "commands": section.commands,
        }
        for section in sections
        for claim in section.claims
    ]


def _tag(name: str, text: str) -> str:
    return f"<{name}>{escape(text)}</{name}>"


def _table(header: Sequence[str], rows: Iterable[str]) -> str:
    lines = ["".join(_tag("th", name) for name in header), *rows]
    return "<table>" + "".join(f"<tr>{line}</tr>\n" for line in lines) + "</table>"


def _summary(chapters: Sequence[Chapter]) -> str:
    def row(chapter: Chapter) -> str:
        counts = Counter(claim.verdict for own in chapter.sections for claim in own.claims)
        cells = "".join(_tag("td", str(counts[verdict])) for verdict in _VERDICTS)
        return f'<td><a href="#{chapter.scheme}">{escape(chapter.title)}</a></td>{cells}'

    return _table(["Claims of", "Agree", "Unclear", "Differ"], map(row, chapters))


def _claim_cells(claim: Claim) -> str:
    if claim.published is None:
        return _tag("td", claim.text) + _tag("td", claim.shown_measured)
    reason = _tag("small", claim.reason) if claim.reason else ""
    figures = _tag("td", claim.shown_published) + _tag("td", claim.shown_measured)
    verdict = f'<td class="{claim.verdict}">{claim.verdict}</td>'
    return f"<td>{escape(claim.text)}{reason}</td>{figures}{verdict}"


def _section(section: Section) -> str:
    ours = section.claims[0].published is None
    header = ["Gain", "Measured"] if ours else ["Claim", "Published", "Measured", "Verdict"]
    parts = [_tag("h3", section.title), _table(header, map(_claim_cells, section.claims))]
    if section.note:
        parts.append(_tag("p", section.note))
    for path, caption in section.figures:
        picture = base64.b64encode(path.read_bytes()).decode()
        parts.append(
            f'<figure><img alt="{escape(section.title)}" src="data:image/png;base64,{picture}">'
            f"{_tag('figcaption', caption)}</figure>"
        )
    assumptions = "".join(_tag("li", text) for text in section.assumptions)
    commands = "".join(_tag("pre", command) for command in section.commands)
    parts.append(f"<p><b>Assumed</b></p><ul>{assumptions}</ul>")
    opened = " open" * (len(section.commands) <= 2)
    parts.append(f"<details{opened}><summary>Commands that redraw it</summary>{commands}</details>")
    return "\n".join(parts)
