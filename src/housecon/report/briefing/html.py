"""The front page and the regions' pages, as files."""

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from urllib.parse import quote

import pandas as pd

from housecon.parallel import map_pieces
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


def _documents(briefing: Briefing, front: str, picture: Callable[[Chart, Answer, str], object]) -> dict[str, str]:
    paths = regions.paths(briefing.questions)
    shared = {"briefing": briefing, "paths": paths, "picture": picture, "link": _link, "label": work.label}
    tables = {"changes": _changes(briefing), "others": _other_reports(briefing)}
    drawn = {name: render.table_html(table) if len(table.frame) else "" for name, table in tables.items()}
    files = {front: render.document("briefing.html", top="./", **shared, **drawn)}
    for region, path in paths.items():
        shown = [(question, regions.shown(region, question)) for question in briefing.questions]
        files[path] = render.document("region.html", top=_TOP, front=front, region=region, shown=shown, **shared)
    return files


def pages(briefing: Briefing, front: str, executor: Executor | None = None) -> dict[str, bytes]:
    """Every page's HTML, keyed by its path in the run's folder. ``front`` is the path of the front page.

    The pages are laid out twice: first to list their charts, so that the executor can draw them, and then with those.
    """
    charts: dict[int, Chart] = {}

    def list_chart(chart: Chart, answer: Answer, title: str) -> None:
        """A picture that the reader saves includes its title and note."""
        note = f"Data to {answer.sources[0].data_end}. {answer.verdict}: {answer.reason}. {answer.basis}"
        charts.setdefault(id(chart), replace(chart, title=title, note=note))

    _documents(briefing, front, list_chart)
    draw = partial(render.chart_html, synthetic=briefing.record.synthetic, heading=False)
    drawn = dict(zip(charts, map_pieces(draw, list(charts.values()), executor, "Drawing the front page"), strict=True))
    files = _documents(briefing, front, lambda chart, *_: drawn[id(chart)])
    return {path: text.encode() for path, text in files.items()}
