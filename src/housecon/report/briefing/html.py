"""The front page and the regions' pages, as files."""

from dataclasses import replace
from urllib.parse import quote

import pandas as pd
from markupsafe import Markup

from housecon.report import render
from housecon.report.briefing import regions, work
from housecon.report.briefing.answer import Answer
from housecon.report.briefing.contents import Briefing
from housecon.report.front import Outcome
from housecon.report.page import Chart, Table, filled

_TOP = "../../"
"""The relative path from a region's page to the run's folder."""


def _link(piece: Outcome) -> str:
    return quote(f"{piece.folder}/report.html")


def _other_reports(briefing: Briefing) -> Table:
    pieces = briefing.having("done", "scenario", "exuberance", "data")
    names = [work.label(o) if o.name else o.title for o in pieces]
    columns = {
        "Report": names,
        "Answer": [f"{o.title}. {o.answer}" if o.name and o.title else o.answer for o in pieces],
        "Data to": [briefing.dated(o) for o in pieces],
        "Coefficients": [o.detail for o in pieces],
    }
    links = {name: f"{o.folder}/report.html" for name, o in zip(names, pieces, strict=True)}
    return Table("", filled(pd.DataFrame(columns)), links=links)


def _changes(briefing: Briefing) -> Table:
    rows = [(change.topic, change.before, change.now, change.why) for change in briefing.answer_changes]
    return Table("", filled(pd.DataFrame(rows, columns=["Question", "Before", "Now", "Behind it"])))


def pages(briefing: Briefing, front: str) -> dict[str, bytes]:
    """Every page's HTML, keyed by its path in the run's folder. ``front`` is the path of the front page."""
    charts: dict[int, Markup] = {}

    def picture(chart: Chart, answer: Answer, title: str) -> Markup:
        """A chart's HTML, drawn once for all pages. A picture that the reader saves includes its title and note."""
        if id(chart) not in charts:
            note = f"Data to {answer.sources[0].data_end}. {answer.verdict}: {answer.reason}. {answer.basis}"
            charts[id(chart)] = render.chart_html(
                replace(chart, title=title, note=note), briefing.record.synthetic, heading=False
            )
        return charts[id(chart)]

    paths = regions.paths(briefing.questions)
    shared = {"briefing": briefing, "paths": paths, "picture": picture, "link": _link, "label": work.label}
    tables = {"changes": _changes(briefing), "others": _other_reports(briefing)}
    drawn = {name: render.table_html(table) if len(table.frame) else "" for name, table in tables.items()}
    files = {front: render.document("briefing.html", top="./", **shared, **drawn)}
    for region, path in paths.items():
        shown = [(question, regions.shown(region, question)) for question in briefing.questions]
        files[path] = render.document("region.html", top=_TOP, front=front, region=region, shown=shown, **shared)
    return {path: text.encode() for path, text in files.items()}
