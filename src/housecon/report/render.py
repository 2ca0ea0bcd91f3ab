"""A page as one self-contained HTML file, or as a fragment for a notebook."""

from base64 import b64encode
from collections.abc import Sequence
from functools import cache
from hashlib import sha256
from importlib.resources import files
from re import sub
from typing import Any
from urllib.parse import quote

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from housecon import output
from housecon.report import headline
from housecon.report.page import SYNTHETIC, Chart, Page, Table
from housecon.report.sliders import laid_out

MAX_ROWS = 1_000
_PROSE_WIDTH = 24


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
        "file": sub(r"\W+", "-", chart.title.lower()).strip("-")[:60] or "chart",
        "csv": quote(output.csv_bytes(data, synthetic=synthetic), safe=",:()[]") if len(data) else "",
    }
    return _macro("chart", shown, heading)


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
    rows = [
        [
            (text, kind + " flagged" * bool(name in marks and marks[name][index]))
            for name, text, kind in zip(cells, row, kinds, strict=True)
        ]
        for index, row in enumerate(zip(*cells.values(), strict=True))
    ]
    shown = {
        "note": table.note_for(MAX_ROWS),
        "header": list(zip(cells, kinds, strict=True)),
        "rows": rows,
        "links": {word: quote(path) for word, path in table.links.items()},
        "letters": sum(map(_least_width, cells, cells.values(), kinds)),
        "wordy": "prose" in kinds and "number" not in kinds,  # on a phone, its rows are stacked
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
