"""A page as one self-contained HTML file, or as a fragment for a notebook."""

import re
from base64 import b64encode
from collections.abc import Sequence
from functools import cache
from hashlib import sha256
from importlib.resources import files
from itertools import repeat
from typing import Any
from urllib.parse import quote

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from housecon import output
from housecon.report import headline
from housecon.report.page import SYNTHETIC, Chart, Page, Table
from housecon.report.sliders import laid_out

MAX_ROWS = 1_000
_PROSE_WIDTH = 24
_UNSAFE_IN_URL = re.compile(rb"[^\w.~,:()\[\]-]+")


@cache
def _templates() -> Environment:
    loader = PackageLoader("housecon.report")
    templates = Environment(
        loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    templates.globals |= {"synthetic": SYNTHETIC, "headline": headline}
    return templates


def _macro(name: str, *arguments: object) -> Markup:
    return Markup(getattr(_templates().get_template("parts.html").module, name)(*arguments))


def chart_html(chart: Chart, synthetic: bool, *, private: bool = False, heading: bool = True) -> Markup:
    """A chart's note, legend and panels, with the means to save it and its data."""
    from housecon.report import figures

    rendered = figures.render(chart, synthetic, private)
    cut = f" The first {len(rendered.images)} of {len(chart.panels):,} are shown."
    data = rendered.data.frame()
    shown = {
        "title": chart.title,
        "note": chart.note + cut * (len(rendered.images) < len(chart.panels)),
        "legend": rendered.legend,
        "images": [(caption, b64encode(svg).decode()) for caption, svg in rendered.images],
        "file": re.sub(r"\W+", "-", chart.title.lower()).strip("-")[:60] or "chart",
        "csv": _in_url(output.csv_bytes(data, synthetic=synthetic)) if len(data) else "",
    }
    return _macro("chart", shown, heading)


def _in_url(content: bytes) -> str:
    """``content``, percent-encoded. Calling `quote` on just the unsafe parts is quicker than on every digit."""
    return _UNSAFE_IN_URL.sub(lambda found: quote(found[0], safe="").encode(), content).decode()


def _least_width(heading: str, cells: Sequence[str], kind: str) -> int:
    """The least width of a printed column, in letters. A table that is wider than the page is set in smaller type."""
    longest = max(map(len, [*str(heading).split(), *cells]), default=0)
    return 2 + (min(longest, _PROSE_WIDTH) if kind == "prose" else longest)


def table_html(table: Table) -> Markup:
    """A table with its note, and without its title."""
    cells = table.cells(MAX_ROWS)
    marks = {} if table.flagged is None else {name: list(table.flagged[name]) for name in table.flagged}
    kinds = [
        "number" if dtype.kind in "iuf" else "prose" if any(len(text) > 32 for text in column) else "word"
        for dtype, column in zip(table.frame.dtypes, cells.values(), strict=True)
    ]
    wordy = "prose" in kinds and "number" not in kinds  # On a phone, the rows of such a table are stacked.
    columns: list[list[str]] = []
    # The cells are written here, as the template is slow over a large table.
    for (name, texts), kind in zip(cells.items(), kinds, strict=True):
        label, links = f' data-name="{escape(name)}"' * wordy, {} if columns else table.links
        openings = [f'<td class="{kind}"{label}>', f'<td class="{kind} flagged"{label}>']
        contents = (f'<a href="./{quote(links[t])}">{escape(t)}</a>' if t in links else escape(t) for t in texts)
        flags = marks.get(name, repeat(False))
        columns.append([f"{openings[bool(flag)]}{text}</td>" for text, flag in zip(contents, flags, strict=False)])
    shown = {
        "note": table.note_for(MAX_ROWS),
        "header": list(zip(cells, kinds, strict=True)),
        "rows": [Markup("".join(row)) for row in zip(*columns, strict=True)],
        "letters": sum(map(_least_width, cells, cells.values(), kinds)),
        "wordy": wordy,
    }
    return _macro("table", shown)


@cache
def _script(name: str) -> tuple[Markup, str]:
    """A script beside the templates, and the digest by which the page's security policy allows it and no other."""
    text = files("housecon.report").joinpath("templates", name).read_text(encoding="utf-8")
    return Markup(text), b64encode(sha256(text.encode()).digest()).decode()


def document(template: str, *scripts: str, **context: Any) -> str:
    """Render a template that extends ``frame.html``, with the script that saves charts and any other ``scripts``."""
    return _templates().get_template(template).render(scripts=[*map(_script, ("save.js", *scripts))], **context)


def to_html(page: Page) -> str:
    def part_html(part: Chart | Table) -> Markup:
        if isinstance(part, Chart):
            return chart_html(part, page.synthetic, private=page.private)
        return _macro("titled", part, table_html(part))

    opening, rest = page.ordered_parts()
    folded = [part for part in rest if isinstance(part, Table) and part.folded]
    html = {
        "opening": [part_html(part) for part in opening],
        "rest": [part_html(part) for part in rest if part not in folded],
        "folded": [part_html(part) for part in folded],
    }
    if page.sliders:
        return document("page.html", "sliders.js", page=page, sliders=laid_out(page.sliders), **html)
    return document("page.html", page=page, sliders=None, **html)


def to_fragment(page: Page) -> str:
    tables = [(table.title, table_html(table)) for table in page.tables if table.headline]
    return _templates().get_template("fragment.html").render(page=page, tables=tables)
