"""The report of a forecast: the answer and its track record, then the fans, then the tables."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from housecon.coefficients.file import CoefficientFile
from housecon.data import geography, periods
from housecon.findings import SIGNIFICANCE, Decisive, Finding
from housecon.report import data_age
from housecon.report.estimates import provenance_table
from housecon.report.page import Chart, Page, Table, filled, show

if TYPE_CHECKING:
    from matplotlib.axes import Axes

BENCHMARK_NAMES = {"ar4": "an AR(4)", "no_change": "no change"}
GOOD_COVERAGE = (0.85, 0.95)
_FEWEST_TO_JUDGE_FANS = 10
_MOST_CHARTED = 3


@dataclass(frozen=True, eq=False)
class ForecastTables:
    forecasts: pd.DataFrame
    accuracy: pd.DataFrame
    pooled: pd.DataFrame
    history: pd.DataFrame
    """What happened, in the columns variable, region, period (as a number) and actual."""
    origin: int
    """The last origin. `file` and `assumptions` are those of the forecast from it."""
    headline: str
    file: CoefficientFile
    title: str
    assumptions: Sequence[str]
    findings: Sequence[Finding]
    draws: int
    seed: int
    stale: Mapping[str, str]
    """The last period of each series that stops before the last origin."""

    def label(self, period: int) -> str:
        return periods.label(period, self.file.frequency)

    def place(self, region: str) -> str:
        return geography.display_name(region, self.file.geography)

    def latest(self, variable: str) -> pd.DataFrame:
        rows = self.forecasts
        return rows[(rows["origin"] == self.label(self.origin)) & (rows["variable"] == variable)]

    @property
    def variables(self) -> list[str]:
        return list(dict.fromkeys([self.headline, *self.forecasts["variable"]]))

    def key_horizon(self, longest: int) -> int:
        """A year ahead, or as near as the forecasts go."""
        return min(periods.PER_YEAR.get(self.file.frequency, 1), longest)

    def ahead(self, horizon: int) -> str:
        units = periods.UNITS[self.file.frequency]
        return f"{horizon} {units if horizon > 1 else units[:-1]} ahead"


def _preferred(scores: pd.DataFrame) -> pd.DataFrame:
    """The scores, with log errors in per cent where there are any, so that high prices do not dominate the mean."""
    logged, keys = scores["log_rmse"].notna(), {"rmse": 100, "benchmark_rmse": 100, "ratio": 1, "p_value": 1}
    chosen = {key: (scale * scores[f"log_{key}"]).where(logged, scores[key]) for key, scale in keys.items()}
    return scores.assign(**chosen, logged=logged)


def _outlook(tables: ForecastTables) -> Finding:
    rows = tables.latest(tables.headline)
    rows = rows[rows["horizon"] == tables.key_horizon(int(rows["horizon"].max()))]
    growth = (rows[["forecast", "no_change"]] > 0).all(axis=None)

    def value(row: pd.Series, key: str) -> str:
        return f"{100 * (row[key] / row['no_change'] - 1):+.1f}%" if growth else show(row[key])

    def described(row: pd.Series) -> str:
        where = f" in {tables.place(row['region'])}" * bool(row["region"])
        fan = f" (90% fan: {value(row, 'p5')} to {value(row, 'p95')})" if pd.notna(row["p5"]) else ""
        return f"{value(row, 'forecast')}{where}{fan}"

    order = (rows["forecast"] / rows["no_change"] if growth else rows["forecast"]).to_numpy().argsort()
    low, high = rows.iloc[order[0]], rows.iloc[order[-1]]
    amount = described(low) if len(rows) == 1 else f"between {described(low)} and {described(high)}"
    opening = f"From {tables.label(tables.origin)} to {low['period']}, {tables.headline} is forecast to"
    return Finding(f"{opening} {'change by' if growth else 'reach'} {amount}.", "answer")


def headline_record(tables: ForecastTables) -> list[dict[Any, Any]]:
    """The headline variable's scores a year ahead over all regions: a row for each benchmark, the AR(4)'s first."""
    rows = _preferred(tables.pooled[tables.pooled["variable"] == tables.headline])
    if rows.empty:
        return []
    return list(rows[rows["horizon"] == tables.key_horizon(int(rows["horizon"].max()))].iloc[::-1].to_dict("records"))


def _record(tables: ForecastTables) -> Iterator[Finding]:
    rows = _preferred(tables.pooled[tables.pooled["variable"] == tables.headline])
    if not (now := headline_record(tables)):
        yield Finding("This forecast has no track record. Give past origins to see how the model has done.", "note")
        return
    horizon, row = now[0]["horizon"], now[-1]
    error = f"{row['rmse']:.1f}%" if row["logged"] else show(row["rmse"])
    ratios = " and ".join(
        f"{each['ratio']:.2f} of that of {BENCHMARK_NAMES[each['benchmark']]} "
        + (f"(p = {each['p_value']:.2f})" if pd.notna(each["p_value"]) else "(too few origins to test)")
        for each in now
        if pd.notna(each["ratio"])
    )
    fans = f" The 90% fans held {row['coverage']:.0%} of outcomes." * bool(pd.notna(row["coverage"]))
    opening = f"Over {row['count']} past origin{'s' * (row['count'] > 1)}, the RMSE of {tables.headline}"
    yield Finding(f"{opening} {tables.ahead(horizon)} was {error}{', ' * bool(ratios)}{ratios}.{fans}", "answer")
    for benchmark, name in BENCHMARK_NAMES.items():
        beaten = rows[(rows["benchmark"] == benchmark) & (rows["ratio"] > 1)]
        if len(beaten):
            worst = beaten.loc[beaten["ratio"].idxmax()]
            chance = "" if (beaten["p_value"] < SIGNIFICANCE).any() else ", though this may be chance"
            yield Decisive(
                f"The model did worse than {name} at {len(beaten)} of {rows['horizon'].nunique()} horizons, with"
                f" {worst['ratio']:.2f} of its RMSE {tables.ahead(int(str(worst['horizon'])))}{chance}."
            )
    judged = rows[(rows["count"] >= _FEWEST_TO_JUDGE_FANS) & rows["coverage"].notna()].sort_values("coverage")
    narrow, wide = judged[judged["coverage"] < GOOD_COVERAGE[0]], judged[judged["horizon"] == horizon]
    for row in narrow.head(1).to_dict("records"):
        when = tables.ahead(row["horizon"])
        yield Decisive(f"The fans have been too narrow: {when}, the 90% fan held {row['coverage']:.0%} of outcomes.")
    if len(wide) and narrow.empty and wide["coverage"].min() > GOOD_COVERAGE[1]:
        yield Finding("The fans have been too wide: the errors since the first origin are smaller than they allow for.")


def _fans(tables: ForecastTables, variable: str, *, past: bool) -> Chart:
    """The latest forecast with its fan, or with ``past`` every forecast beside what happened."""
    from housecon.report.figures import BLUE, GREY, time_axis

    frequency, origins = tables.file.frequency, tables.forecasts["origin"].unique()
    rows = tables.forecasts[tables.forecasts["variable"] == variable] if past else tables.latest(variable)
    history, longest = tables.history[tables.history["variable"] == variable], int(rows["horizon"].max())
    first = tables.origin - len(origins) + 1 if past else tables.origin - max(3 * longest, 12)

    def draw(axes: "Axes", region: str) -> None:
        own, actual = rows[rows["region"] == region], history[history["region"] == region]
        actual = actual[actual["period"] >= first]
        starts = tables.origin - np.arange(len(own) // longest)[::-1]
        time = time_axis(axes, starts[:, None] + np.arange(longest + 1), frequency)
        known = actual.set_index("period")["actual"].reindex(starts).to_numpy()[:, None]

        def lines(key: str) -> np.ndarray:
            return np.hstack([known, own[key].to_numpy().reshape(-1, longest)])

        if past:
            step, gap = max(len(starts) // 30, 1), np.full((len(starts), 1), np.nan)
            x, y = (np.hstack([values, gap])[::step].ravel() for values in (time, lines("forecast")))
            axes.plot(x, y, color=BLUE, linewidth=0.6, label="Forecasts")
        else:
            for low, high, alpha, name in (("p5", "p95", 0.13, "90% fan"), ("p25", "p75", 0.3, "50% fan")):
                if own[low].notna().any():
                    band = lines(low)[0], lines(high)[0]
                    axes.fill_between(time[0], *band, color=BLUE, alpha=alpha, linewidth=0, label=name)
            axes.plot(time[0], lines("forecast")[0], color=BLUE, label="Forecast")
        axes.plot(time_axis(axes, actual["period"].to_numpy(), frequency), actual["actual"], color=GREY, label="Data")

    title = f"Past forecasts of {variable}" if past else f"Forecast of {variable} from {tables.label(tables.origin)}"
    panels = {region: tables.place(region) for region in rows["region"].unique()}
    return Chart(title, draw, panels, tables.file.resolved.spec.labels.get(variable, ""))


def _outlook_table(tables: ForecastTables) -> Table:
    rows = tables.latest(tables.headline)
    longest = int(rows["horizon"].max())
    rows = rows[rows["horizon"].isin([tables.key_horizon(longest), longest])].sort_values("horizon", kind="stable")
    columns = {"period": "Period", "no_change": "Last known", "forecast": "Forecast", "p5": "5%", "p95": "95%"}
    frame = rows[[*columns, "actual"]].rename(columns=columns | {"actual": "Actual"})
    frame.insert(0, "Region", [tables.place(region) for region in rows["region"]])
    return Table(f"Forecast of {tables.headline}", filled(frame), "forecasts.csv has every horizon and variable.")


def _score_table(tables: ForecastTables, scores: pd.DataFrame, title: str, *, headline: bool = False) -> Table:
    keys, frame = [key for key in ("variable", "region", "horizon") if key in scores], _preferred(scores)
    table = frame[frame["benchmark"] == "no_change"].set_index(keys)[["count", "rmse", "logged", "coverage"]]
    table = table.assign(logged=table["logged"].map({True: "%", False: "units"}))
    formats = {"In 90% fan": ".0%"}
    for benchmark, name in (("ar4", "AR(4)"), ("no_change", "no change")):
        other = frame[frame["benchmark"] == benchmark].set_index(keys)
        table[f"Ratio to {name}"], table[f"p, {name}"] = other["ratio"], other["p_value"]
        formats |= {f"Ratio to {name}": ".2f", f"p, {name}": ".2f"}
    names = {"count": "Origins", "rmse": "RMSE", "logged": "Errors in", "coverage": "In 90% fan"}
    table = table.reset_index().rename(columns=names | {key: key.capitalize() for key in keys})
    if "Region" in table:
        table["Region"] = table["Region"].map(tables.place)
    note = "A ratio below one beats the benchmark. p is that of the Diebold-Mariano test of equal accuracy."
    return Table(title, filled(table), note, formats, headline=headline, folded="Region" in table)


def forecast_page(tables: ForecastTables) -> Page:
    origins, file, pooled = tables.forecasts["origin"].unique(), tables.file, tables.pooled
    fans = [_fans(tables, variable, past=False) for variable in tables.variables[:_MOST_CHARTED]]
    record: list[Chart | Table] = [_fans(tables, tables.headline, past=True)] if len(origins) > 1 else []
    if len(pooled):
        main, regions = pooled["variable"] == tables.headline, tables.accuracy
        regions = regions[(regions["variable"] == tables.headline) & (regions["region"] != "")]
        scores = {"": pooled[main], " of the other variables": pooled[~main], " by region": regions}
        record += [_score_table(tables, v, f"Track record{k}", headline=not k) for k, v in scores.items() if len(v)]
    outlook = _outlook_table(tables)
    parts = [
        fans[0],
        *record,
        outlook,
        *fans[1:],
        Table(f"Assumptions at {origins[-1]}", pd.DataFrame({"Assumption": tables.assumptions})),
        Table(f"Coefficients at {origins[-1]}", file.table(), folded=True),
        provenance_table(file),
    ]
    subtitle = f"Origin {origins[0]}" if len(origins) == 1 else f"Origins {origins[0]} to {origins[-1]}"
    subtitle += f"; data {file.provenance.data}"
    subtitle += f"; {tables.draws:,} draws from seed {tables.seed}" * bool(tables.draws)
    findings = [_outlook(tables), *_record(tables), *tables.findings]
    title, end = f"Forecast: {tables.title}", data_age.if_dated(tables.label(tables.origin), file.frequency)
    return Page(title, f"{subtitle}.", findings, parts, file.provenance.synthetic, [fans[0], outlook], data_end=end)
