"""A report as HTML that needs no network, no script and no matplotlib."""

from html import escape
from typing import Any

import numpy as np
import pandas as pd

from ..plot._canvas import BLUE, GREY, ORANGE, VERMILION
from ._charts import Gallery, charts_of
from ._clauses import JOINT_KINDS
from ._story import Story
from ._svg import figures
from ._words import MOST_NAMED, joined, name_of, number, numbers

_TIMES = ("time", "earliest", "latest", "start_time", "stop_time")
_SIDES = ("before", "after", "difference", "difference_lower", "difference_upper")
# People read the times and sizes first; row numbers are for programs.
_LAST = ("p_value", "position", "change_point", "start", "stop")
_FIRST = ("series", "time", "start_time", "stop_time", "column", "kind", *_SIDES)
_HIDDEN: tuple[str, ...] = ("lower", "upper", "directions")

# Every rule starts with the report's own class, so that a notebook is left alone.
_STYLE = f"""
&{{font:16px/1.5 system-ui,sans-serif;max-width:56rem;overflow-wrap:anywhere}}
& h1{{font-size:1.5em;line-height:1.2;margin:0 0 .6em}}
& p{{margin:.45em 0}}
& h1+p{{font-size:1.1em;font-weight:600}}
& figure{{margin:1.4em 0;break-inside:avoid}}
& figcaption{{font-size:.9em;margin-bottom:.3em}}
& .plot{{position:relative;height:clamp(150px,28vw,240px);margin-bottom:1.9em;
margin-left:var(--gutter);font-size:12px;border-bottom:1px solid #8888}}
& svg{{display:block;width:100%;height:100%;max-width:none;overflow:visible}}
& .x,& .y{{position:absolute;white-space:nowrap;opacity:.75}}
& .y{{right:100%;padding-right:.5ch;transform:translateY(-50%)}}
& .x{{top:100%;transform:translateX(var(--at,-50%))}}
& path{{fill:none;stroke:var(--c);stroke-width:1;vector-effect:non-scaling-stroke;
stroke-linecap:round;stroke-linejoin:round}}
& .grid{{--c:#8883}}
& .data{{--c:{GREY}}}
& .fit,& .thin,& .good{{--c:{BLUE}}}
& .fit{{stroke-width:2.2}}
& .limit{{--c:currentColor;stroke-dasharray:1 4}}
& .change,& .turn,& .bad{{--c:{VERMILION}}}
& .change{{stroke-width:1.4;stroke-dasharray:5 4}}
& .turn{{stroke-width:1.4;stroke-dasharray:1 4}}
& .gradual{{--c:{BLUE}26;fill:var(--c);stroke:none}}
& .minor{{--c:{VERMILION}55}}
& .interval{{--c:{ORANGE}44;fill:var(--c);stroke:none}}
& .anomaly{{--c:{VERMILION}44;fill:var(--c)}}
& .good,& .bad{{stroke-width:6}}
& .key,& .note{{font-size:.8em;opacity:.8}}
& .key span{{display:inline-block;margin-right:1.2em}}
& .key i{{display:inline-block;width:1.3em;height:2px;margin-right:.4em;
vertical-align:middle;background:var(--c)}}
& .key .interval,& .key .gradual,& .key .anomaly{{height:.9em}}
& .key .change,& .key .turn,& .key .minor{{width:2px;height:1em}}
& .key .good,& .key .bad{{width:6px;height:6px;border-radius:3px}}
& .key .limit{{background:none;border-top:2px dotted}}
& .many{{display:grid;gap:0 2em;
grid-template-columns:repeat(auto-fill,minmax(min(15rem,100%),1fr))}}
& .many figure{{margin:.7em 0;display:flex;flex-direction:column;
justify-content:space-between}}
& .many figcaption{{font-size:.8em}}
& .many figcaption b{{display:block;font-size:1.15em}}
& .many .plot{{height:80px;font-size:11px}}
& .rows{{overflow-x:auto;margin-top:1.4em}}
& table{{border-collapse:collapse;font-size:.85em;font-variant-numeric:tabular-nums}}
& th,& td{{padding:.3em .7em;text-align:right;white-space:nowrap;
border-bottom:1px solid #8884}}
""".replace("\n", "").replace("&", ".skcp-report")


def document(story: Story) -> str:
    """A whole page."""
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta http-equiv="Content-Security-Policy" '
        "content=\"default-src 'none'; style-src 'unsafe-inline'\">"
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        '<meta name="color-scheme" content="light dark">'
        f"<title>{escape(story.title)}</title></head>\n"
        '<body style="max-width:56rem;margin:0 auto;padding:1.5rem 1rem">\n'
        f"{fragment(story, most_rows=200, most_charts=200)}\n</body></html>\n"
    )


def fragment(story: Story, *, most_rows: int, most_charts: int) -> str:
    """The sentences, the pictures and the table."""
    charts = charts_of(story.display, story.when)
    small = isinstance(story.display, Gallery) and story.display.small
    pictures = figures(charts[:most_charts], small=small)
    parts = [
        f"<style>{_STYLE}</style>",
        # A notebook would take two dollar signs in the user's names for a formula.
        '<div class="skcp-report tex2jax_ignore mathjax_ignore">',
        f"<h1>{escape(story.title)}</h1>",
        *(f"<p>{escape(text, quote=False)}</p>" for text in story.sentences),
        f'<div class="many">{pictures}</div>' if small else pictures,
    ]
    shown = min(len(charts), most_charts)
    of = story.table["series"].nunique() if small else len(story.names)
    if shown < of and (small or not isinstance(story.display, Gallery)):
        what = "series that changed" if small else "columns"
        parts.append(
            _note(f"The pictures show the first {shown} of {of:,} {what}, by size.")
        )
    parts.append(_table(story, most_rows))
    parts.append(_note(f"Found by skcp's {story.method}.") + "</div>")
    return "\n".join(parts)


def _note(text: str) -> str:
    return f'<p class="note">{escape(text)}</p>'


def _table(story: Story, most_rows: int) -> str:
    whole = story.table if story.listed is None else story.listed
    ranking = np.arange(len(whole)) if story.ranking is None else story.ranking
    if not len(ranking):
        return ""
    rows = ranking[:most_rows]
    table = whole.iloc[rows if "series" in whole else np.sort(rows)]
    hidden = _HIDDEN if "earliest" in table else _HIDDEN[2:]
    hidden += ("column", "columns") if len(story.names) == 1 else ()
    names = [name for name in table if name not in hidden and table[name].notna().any()]
    names.sort(
        key=lambda name: _FIRST.index(name) - 99 if name in _FIRST else name in _LAST
    )
    head = "".join(f"<th>{escape(name.replace('_', ' '))}</th>" for name in names)
    body = "\n".join(
        "<tr>"
        + "".join(f"<td>{escape(_cell(name, row, story))}</td>" for name in names)
        + "</tr>"
        for row in table.to_dict("records")
    )
    html = f'<div class="rows"><table><thead><tr>{head}</tr></thead>\n<tbody>{body}'
    html += "</tbody></table></div>"
    if len(ranking) > most_rows:
        html += _note(f"The table shows {most_rows} of {len(ranking):,} rows.")
    if "kind" in table and "before" in table and (table["kind"] == "trend").any():
        html += _note("For a trend, before and after are slopes per row.")
    return html


def _cell(name: str, row: dict[str, Any], story: Story) -> str:
    value = row[name]
    if name in _TIMES:
        return story.when.label(value)
    if name in _SIDES and isinstance(value, tuple):
        shown = list(map(number, value))
        if len(value) == len(story.names) and row.get("kind") not in JOINT_KINDS:
            each = zip(story.names, shown, strict=True)
            moved = set(row["columns"])
            shown = [f"{name_of(n)}: {text}" for n, text in each if n in moved]
        return joined(shown, MOST_NAMED)
    if name == "series":
        return name_of(value)
    if isinstance(value, tuple):
        return joined(list(map(name_of, value)), MOST_NAMED)
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, float):
        return name_of(value)
    if pd.isna(value):
        return ""
    if name in ("p_value", "chance"):
        return f"{value:.2g}" if value >= 1e-4 else "< 0.0001"
    for pair in (("before", "after"), ("value", "expected")):
        if name in pair and all(each in row for each in pair):
            return numbers(row[pair[0]], row[pair[1]])[pair.index(name)]
    return number(value)
