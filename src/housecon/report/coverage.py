"""The report of ``data show``: what there is, what is wrong with it, and how it was made."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from housecon.data import periods
from housecon.data.dataset import LONG_COLUMNS, Agreement, Panel, Vintage
from housecon.data.vintage.coverage import JUMP_MULTIPLE, Coverage, measure
from housecon.data.vintage.timing import extent
from housecon.errors import listing
from housecon.findings import Finding, ProxyWarning
from housecon.report import coverage_charts
from housecon.report.manifest_entry import manifest_entry
from housecon.report.page import Chart, Page, Table

_COUNTS = ("values", "gaps", "suppressed", "jumps", "splices")
_MOST_CAVEATS, _MOST_PROXIES = 25, 3


def _plural(count: int, word: str) -> str:
    return f"{count:,} {word}{'' if count == 1 else 's'}"


def _counted(item: Coverage) -> list[np.ndarray]:
    masks = (item.suppressed, item.jumps > 0, item.splices)
    return [item.present.sum(axis=0), item.gaps, *(mask.sum(axis=0) for mask in masks)]


def _ends(item: Coverage, first: int, last: int) -> tuple[str, str]:
    frequency = item.variable.frequency
    if not periods.is_dated(frequency):
        return "", ""
    return periods.label(int(first), frequency), periods.label(int(last), frequency)


@dataclass(frozen=True)
class CoverageReport:
    """The tables and the page that describe a vintage."""

    vintage: Vintage

    @cached_property
    def _covered(self) -> dict[Panel, list[Coverage]]:
        return {panel: [measure(v) for v in panel.variables.values()] for panel in self.vintage.panels}

    def _table(self, columns: Sequence[str], rows: Callable[[Panel], Iterator[tuple[object, ...]]]) -> pd.DataFrame:
        """A table of every panel's ``rows``, with a first column that names the panel if there are several."""
        body = [(name, *row) for panel, name in self.vintage.labelled().items() for row in rows(panel)]
        frame = pd.DataFrame(body, columns=["panel", *columns])
        return frame if len(self.vintage.panels) > 1 else frame.drop(columns="panel")

    def coverage(self) -> pd.DataFrame:
        def rows(panel: Panel) -> Iterator[tuple[object, ...]]:
            for item in self._covered[panel]:
                variable = item.variable
                regions = zip(variable.table.columns, item.first, item.last, *_counted(item), strict=True)
                for code, first, last, *counts in regions:
                    ends = _ends(item, first, last) if counts[0] else ("", "")
                    yield variable.name, code, variable.frequency, *ends, *counts

        return self._table(("variable", "region", "frequency", "first", "last", *_COUNTS), rows)

    def steps(self) -> pd.DataFrame:
        def rows(panel: Panel) -> Iterator[tuple[object, ...]]:
            for name, variable in {**panel.variables, **panel.forecasts, **panel.helpers}.items():
                yield from ((name, number, step) for number, step in enumerate(variable.steps, 1))

        return self._table(("variable", "step", "action"), rows)

    def splices(self) -> pd.DataFrame:
        def rows(panel: Panel) -> Iterator[tuple[object, ...]]:
            for name, variable in {**panel.variables, **panel.forecasts, **panel.helpers}.items():
                for link in variable.links:
                    agreed = link.agreement or Agreement("", np.nan, np.nan)
                    yield name, link.part, link.gives, agreed.overlap, 100 * agreed.gap, agreed.correlation

        return self._table(("series", "part", "gives", "overlap", "gap, %", "correlation"), rows)

    def forecasts(self) -> pd.DataFrame:
        def rows(panel: Panel) -> Iterator[tuple[object, ...]]:
            for variable in panel.forecasts.values():
                yield from ((*row, variable.forecast) for row in variable.long().itertuples(index=False))

        return self._table((*LONG_COLUMNS, "source"), rows)

    def _series(self, panel: Panel) -> Iterator[tuple[object, ...]]:
        for item in self._covered[panel]:
            variable, used = item.variable, item.present.any(axis=0)
            ends = _ends(item, item.first[used].min(), item.last[used].max()) if used.any() else ("", "")
            areas = f"{used.sum()} ({variable.geography})" if variable.geography else "national" * (not panel.survey)
            yield variable.name, variable.frequency, *ends, areas, *(int(n.sum()) for n in _counted(item))

    def _jumps(self, panel: Panel) -> Iterator[tuple[object, ...]]:
        for item in self._covered[panel]:
            variable, values = item.variable, item.variable.table.to_numpy()
            for row, column in np.argwhere(item.jumps):
                when = periods.label(int(item.numbers[row]), variable.frequency)
                change = values[row - 1, column], values[row, column], item.jumps[row, column]
                yield variable.name, variable.table.columns[column], when, *change, bool(item.splices[row, column])

    def page(self) -> Page:
        panels, several = self.vintage.labelled(), len(self.vintage.panels) > 1
        series = self._table(("series", "frequency", "first", "last", "areas", *_COUNTS), self._series)
        jumps = self._table(
            ("series", "region", "period", "before", "after", "times usual", "at a splice"), self._jumps
        )
        jumps = jumps.sort_values("times usual", ascending=False, kind="stable")
        labels = self._table(
            ("series", "labels"),
            lambda panel: (
                (name, "; ".join(f"{key} = {word}" for key, word in variable.labels.items()))
                for name, variable in panel.variables.items()
                if variable.labels and not variable.steps
            ),
        )
        files = pd.DataFrame(
            {f: h for panel in panels for f, h in panel.inputs.items()}.items(), None, ["file", "SHA-256"]
        )
        proxies = self._table(
            ("series", "reason"), lambda panel: ((name, v.proxy) for name, v in panel.variables.items() if v.proxy)
        )
        forecasts = self._table(
            ("series", "span", "source"),
            lambda panel: ((name, extent(v), v.forecast) for name, v in panel.forecasts.items()),
        )
        findings = [*self.vintage.findings, *_data_problems(series, jumps)]
        parts: list[Chart | Table] = []
        for panel, covered in self._covered.items():
            said = [*_common_span(covered), *_caveats(panel)]
            findings += [Finding(f"{panels[panel]}: {f.text}", f.level) for f in said] if several else said
            parts += coverage_charts.charts(covered, f": {panels[panel]}" * several)
        shown = series.drop(columns=[name for name in _COUNTS[1:] if not series[name].any()])
        rule = (
            f"A jump is a change from one period to the next that is over {JUMP_MULTIPLE} times the usual one:"
            " the size that nine in ten stay within. It may be real, or a break, a new base or a slip."
        )
        parts += [
            Table("Series", shown.rename(columns=str.capitalize), headline=True, whole=True),
            *manifest_entry(self.vintage),
            Table("Proxies", proxies.rename(columns=str.capitalize)),
            Table(
                "Splices",
                self.splices().rename(columns=str.capitalize),
                "Each later part against those before it, where they overlap. The gap is their mean absolute"
                " difference, after any scaling, and the correlation is of their changes.",
                {"Gap, %": ".2f", "Correlation": ".3f"},
            ),
            Table(
                "Forecasts and projections",
                forecasts.rename(columns=str.capitalize),
                "These are kept apart from the data, in projections.csv. No estimate uses them.",
            ),
            Table("Jumps", jumps.rename(columns=str.capitalize), rule, {"Times usual": ".1f"}, folded=len(jumps) > 20),
            Table("How each series was made", self.steps().rename(columns=str.capitalize), folded=len(series) > 20),
            Table(
                "Labels", labels.rename(columns=str.capitalize), "A manifest's `where` selects on these.", folded=True
            ),
            *(Table(title, table) for panel in panels for title, table in panel.tables.items()),
            Table("Files", files, folded=True),
        ]
        subtitle = f"{len(series):,} series with {_plural(series['values'].sum(), 'value')}"
        subtitle += f", in {len(panels)} panels." if several else "."
        return Page(f"Data: {self.vintage.name}", subtitle, findings, parts, self.vintage.synthetic)


def _caveats(panel: Panel) -> list[Finding]:
    """Every warning, and the first `_MOST_CAVEATS` notes. Many proxies share one warning, and a table explains them."""
    proxies = [name for name, variable in panel.variables.items() if variable.proxy]
    caveats = panel.caveats(panel.variables, with_proxies=len(proxies) <= _MOST_PROXIES)
    if len(proxies) > _MOST_PROXIES:
        text = f"These are proxies, for the reasons in the report: {listing(proxies, 40)}."
        caveats.insert(0, ProxyWarning(text, series=tuple(proxies)))
    notes = [finding for finding in caveats if finding.level == "note"]
    more = [Finding(f"There are {len(notes) - _MOST_CAVEATS} more notes.", "note")] * (len(notes) > _MOST_CAVEATS)
    return [*(finding for finding in caveats if finding.level != "note"), *notes[:_MOST_CAVEATS], *more]


def _common_span(covered: Sequence[Coverage]) -> list[Finding]:
    dated = [item for item in covered if periods.is_dated(item.variable.frequency) and item.present.any()]
    if len(dated) < 2 or len({item.variable.frequency for item in dated}) > 1:
        return []
    starts = {item.variable.name: item.first[item.present.any(axis=0)].max() for item in dated}
    stops = {item.variable.name: item.last[item.present.any(axis=0)].min() for item in dated}
    latest, earliest = max(starts, key=starts.__getitem__), min(stops, key=stops.__getitem__)
    first, last = _ends(dated[0], starts[latest], stops[earliest])
    if starts[latest] > stops[earliest]:
        text = (
            f"No period has every series in all its areas: {earliest} stops in {last}, and {latest} starts in {first}."
        )
        return [Finding(text, "note")]
    span = first if first == last else f"{first} to {last}"
    limits = [f"{latest} starts last"] * (len(set(starts.values())) > 1)
    limits += [f"{earliest} stops first"] * (len(set(stops.values())) > 1)
    return [Finding(f"All series span {span}{': ' * bool(limits)}{' and '.join(limits)}.", "answer")]


def _data_problems(series: pd.DataFrame, jumps: pd.DataFrame) -> Iterator[Finding]:
    def among(count: str) -> str:
        rows = series[series[count] > 0].sort_values(count, ascending=False, kind="stable")
        return listing((f"{name} ({n:,})" for name, n in zip(rows["series"], rows[count], strict=True)), 5)

    if total := series["gaps"].sum():
        yield Finding(f"Gaps inside a series leave {_plural(total, 'value')} missing: {among('gaps')}.")
    if total := series["suppressed"].sum():
        cells = _plural(total, "cell")
        yield Finding(f"The publishers suppressed or marked {cells}, read as missing: {among('suppressed')}.")
    if len(jumps):
        top = jumps.iloc[0]
        cell = " ".join(filter(None, [top["series"], top["region"], top["period"]]))
        largest = f"The sharpest is {cell}, from {top['before']:.6g} to {top['after']:.6g}."
        yield Finding(f"Check {_plural(len(jumps), 'jump')}: {among('jumps')}. {largest}")
    if series["splices"].any():
        spliced = listing(dict.fromkeys(series["series"][series["splices"] > 0]), 8)
        yield Finding(f"Spliced from more than one source: {spliced}.", "note")
