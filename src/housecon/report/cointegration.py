"""The report of the cointegration tests: the verdict, the model, the pictures, then the tests."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from housecon.arrays import Array
from housecon.data import geography, periods
from housecon.diagnostics.integration.analysis import MEAN, PANEL, STATIONARY, CointegrationAnalysis, Verdict
from housecon.diagnostics.integration.model_file import Form, Proposal
from housecon.diagnostics.integration.orders import SHORT_SAMPLE, STRONG, Order
from housecon.diagnostics.integration.series import JointSeries
from housecon.diagnostics.speeds import FEWEST_ADJUSTMENTS
from housecon.errors import listing
from housecon.findings import SIGNIFICANCE, Finding
from housecon.report import data_age
from housecon.report.page import Chart, Page, Table, filled

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FORMATS = {"statistic": ".2f", "p-value": ".3f", "5% value": ".2f", "lower bound": ".2f"}
_TESTS = {
    "westerlund": "Westerlund, bootstrap",
    "engle_granger": "Engle-Granger",
    "bounds_f": "bounds F",
    "bounds_t": "bounds t",
    "drivers_f": "F, drivers' levels",
    "weak_exogeneity": "weak exogeneity",
    "trace": "Johansen trace",
    "trace_bootstrap": "Johansen trace, bootstrap",
    "max_eigenvalue": "Johansen max eigenvalue",
}
_UNIT_ROOTS = {
    "adf": "ADF",
    "adf_trend": "ADF, trend",
    "adf_difference": "ADF, changes",
    "kpss": "KPSS",
    "kpss_difference": "KPSS, changes",
    "zivot_andrews": "Zivot-Andrews",
    "cips": "CIPS",
}


def _p(value: float) -> str:
    return "p < 0.001" if value < 0.001 else f"p = {value:.3f}"


def _of_order(analysis: CointegrationAnalysis, *orders: Order) -> list[str]:
    return [
        name for name, order in zip(analysis.series.names, analysis.evidence.orders, strict=True) if order in orders
    ]


def _grounds(analysis: CointegrationAnalysis) -> str:
    evidence = analysis.evidence
    if evidence.westerlund:
        alone = sum(test.p_value <= SIGNIFICANCE for test in evidence.bounds)
        return (
            f"Westerlund's panel test has {_p(evidence.westerlund.p_value)}, and the bounds test finds a long run in "
            f"{alone} of {len(evidence.bounds)} regions taken alone."
        )
    return (
        f"The bounds test has {_p(evidence.bounds[0].p_value)}, and Johansen's bootstrap trace test finds rank "
        f"{evidence.rank(SIGNIFICANCE)} at 5% ({_p(evidence.traces[0][0].p_value)} against rank 0)."
    )


def _verdict(analysis: CointegrationAnalysis) -> str:
    first, *drivers = analysis.series.names
    others, together, grounds = listing(drivers), listing(analysis.series.names), _grounds(analysis)
    match analysis.evidence.verdict:
        case Verdict.COINTEGRATED if not analysis.evidence.adjusts:
            return f"The series are cointegrated, but {first} is not shown to be the one that adjusts. {grounds}"
        case Verdict.COINTEGRATED:
            where = ", in at least some regions" * analysis.series.is_panel
            return f"The series are cointegrated: {first} returns to a long run set by {others}{where}. {grounds}"
        case Verdict.NOT_COINTEGRATED:
            return f"No cointegration is found among {together}. {grounds}"
        case Verdict.INCONCLUSIVE:
            return f"The tests disagree, so a long run among {together} is not established. {grounds}"
        case Verdict.STATIONARY:
            trend = ", some about a trend" * bool(_of_order(analysis, Order.TREND_STATIONARY))
            return f"All the series are stationary{trend}, so cointegration does not arise: levels can be used."
        case Verdict.FIRST_STATIONARY:
            wandering = listing(name for name in drivers if name not in _of_order(analysis, *STATIONARY))
            return f"{first} is stationary by itself, so it has no long run with {wandering}, and no cointegration."
        case Verdict.INTEGRATED_TWICE:
            twice = _of_order(analysis, Order.TWO)
            return (
                f"The cointegration tests are not valid: the changes in {listing(twice)} seem to have a unit root too, "
                f"which is I(2). Test d({twice[0]}) instead, or a real series in logs in place of a nominal one."
            )


def _model(analysis: CointegrationAnalysis, proposal: Proposal) -> str:
    text = f"model.toml is {proposal.form.value}"
    if proposal.form is Form.VECM:
        text += f" of rank {analysis.system_rank}"
        text += ", since the other series adjust too" * (analysis.system_rank == 1 and analysis.evidence.adjusts)
    if analysis.series.is_panel:
        own = proposal.form is Form.ARDL and analysis.long_runs.differ()
        text += ", with each region's own " + ("speed and long run, since those differ" if own else "constant")
    solved = dict.fromkeys(entry["solves"] for entry in proposal.content["equations"].values() if "solves" in entry)
    simulated = f", and in a simulation it determines {listing(solved)}" * bool(solved)
    return f"{text}. It is ready to estimate{simulated}."


def _cautions(analysis: CointegrationAnalysis, proposal: Proposal) -> Iterator[Finding]:
    series, evidence, verdict = analysis.series, analysis.evidence, analysis.evidence.verdict
    if unclear := _of_order(analysis, Order.UNCLEAR):
        text = f"The sample cannot rule out that {listing(unclear)} must be differenced twice, which is I(2)"
        yield Finding(f"{text}. The tests of a long run would then not be valid.")
    if series.length < SHORT_SAMPLE:
        text = f"With only {series.length} {periods.UNITS[series.frequency]}, the tests often miss a long run"
        yield Finding(f"{text} or a stationary series, and Johansen's asymptotic p-values are too small.")
    if verdict is Verdict.INTEGRATED_TWICE:
        return
    if (stationary := _of_order(analysis, Order.STATIONARY)) and verdict is not Verdict.STATIONARY:
        text = f"The orders are mixed: a unit root is rejected in {listing(stationary)}. A stationary series adds one"
        yield Finding(f"{text} to Johansen's rank without being a relation, and the verdict allows for that.")
    if (trending := _of_order(analysis, Order.TREND_STATIONARY)) and verdict is not Verdict.STATIONARY:
        yield Finding(f"{listing(trending)} may be stationary about a trend, and is treated as having a unit root.")
    tests = analysis.tests
    broken = tests[(tests["test"] == "zivot_andrews") & (tests["p_value"] < SIGNIFICANCE)]
    broken = broken[broken["region"].isin(["", MEAN]) | (not series.is_panel)]
    if names := [name for name in broken["series"] if name in _of_order(analysis, Order.ONE, Order.UNCLEAR)]:
        yield Finding(f"Zivot and Andrews's test suggests a trend with one break in {listing(names)}, not a unit root.")
    if proposal.form is Form.ARDL and len(stuck := np.array(series.regions)[analysis.long_runs.speeds <= 0]):
        yield Finding(f"The gap does not close in {listing(stuck)}, so the long run means nothing there.")
    speed = float(np.median(analysis.long_runs.speeds))
    if proposal.form is Form.ARDL and 0 < series.length * speed < FEWEST_ADJUSTMENTS:
        text = f"The gap closes by {speed:.1%} a period, which is slow for a sample of {series.length}"
        yield Finding(f"{text}. The speed is then overstated, and the long run's intervals are too narrow.")
    if proposal.form is Form.ARDL and not any(test.p_value <= SIGNIFICANCE for test in evidence.bounds):
        yield Finding("No region shows the long run by itself, so the verdict rests on pooling them.")
    if proposal.form is Form.ARDL and evidence.westerlund and evidence.westerlund.p_value > STRONG:
        yield Finding("The evidence is marginal: the panel test rejects too often where one region leads the others.")
    if verdict is Verdict.INCONCLUSIVE and series.is_panel and not evidence.adjusts:
        yield Finding("Johansen's test finds a relation in most regions. Try another series first: it may adjust.")
    if verdict is Verdict.INCONCLUSIVE and evidence.adjusts:
        text = f"{series.names[0]} adjusts, but the others' levels are not shown to matter"
        yield Finding(f"{text} ({_p(evidence.drivers.p_value)}): it may be returning to a mean of its own.")
    if verdict in (Verdict.NOT_COINTEGRATED, Verdict.INCONCLUSIVE):
        text = "A long run may still exist: the tests miss one that is slow, that shifts, or that needs another series."
        yield Finding(text, "note")


def _places(series: JointSeries) -> dict[str, str]:
    return {code: geography.display_name(code, series.geography) if code else "" for code in series.regions}


def _lines(title: str, note: str, series: JointSeries, lines: dict[str, Array]) -> Chart:
    """A chart with a panel for each region. Each array in ``lines`` is regions by periods."""

    def draw(axes: "Axes", region: str) -> None:
        from housecon.report.figures import time_axis

        when = time_axis(axes, series.first + np.arange(series.length), series.frequency)
        for label, values in lines.items():
            axes.plot(when, values[series.regions.index(region)], label=label)

    return Chart(title, draw, _places(series), note)


def _charts(analysis: CointegrationAnalysis, proposal: Proposal) -> Iterator[Chart]:
    series = analysis.series
    values = series.values - series.values.mean(axis=1, keepdims=True)
    scaled = np.moveaxis(values / values.std(axis=1, keepdims=True), -1, 0)
    note = "In standard deviations from each one's mean."
    yield _lines("The series", note, series, dict(zip(series.names, scaled, strict=True)))
    if proposal.relations.size:
        gaps = {f"gap {number}": gap for number, gap in enumerate(np.moveaxis(values @ proposal.relations, -1, 0), 1)}
        note = (
            "Less its mean. It should keep returning to zero." + " Each region has its own long run." * series.is_panel
        )
        yield _lines("The gap from the long run", note, series, gaps)


def _shown(tests: pd.DataFrame) -> pd.DataFrame:
    names = {"p_value": "p-value", "critical_5": "5% value", "critical_5_lower": "lower bound"}
    return filled(tests.assign(test=tests["test"].replace(_TESTS)).rename(columns=names))


def _tables(analysis: CointegrationAnalysis, proposal: Proposal, long_runs: pd.DataFrame) -> Iterator[Table]:
    series, tests = analysis.series, analysis.tests
    joint, single = tests[tests["test"].isin(_TESTS)], tests[~tests["test"].isin(_TESTS)]
    overall = single[single["region"].isin(["", MEAN, PANEL]) | (not series.is_panel)]
    p_values = overall.pivot(index="series", columns="test", values="p_value")
    p_values = p_values.reindex(index=series.names, columns=list(_UNIT_ROOTS)).rename(columns=_UNIT_ROOTS)
    p_values.insert(0, "order", [order.value for order in analysis.evidence.orders])
    note = "P-values. The null is stationarity for KPSS, and a unit root for the others."
    note += " All but CIPS test the mean of the regions." * series.is_panel
    formats = dict.fromkeys(_UNIT_ROOTS.values(), ".3f")
    yield Table("Orders of integration", filled(p_values.reset_index()), note, formats, headline=True)
    if series.is_panel:
        rows = joint[(joint["rank"].fillna(0) == 0) & (joint["region"] != PANEL)]
        table = rows.pivot(index="region", columns="test", values="p_value").reindex(series.regions)
        table = table[[test for test in _TESTS if test in table]].rename(index=_places(series), columns=_TESTS)
        note = "P-values against no cointegration. Regions share shocks, so these are not separate pieces of evidence."
        yield Table(
            "Each region alone", table.reset_index(), note, dict.fromkeys(_TESTS.values(), ".3f"), headline=True
        )
    else:
        note = (
            "The null is no cointegration; for Johansen, at most that rank; for weak exogeneity, that only the first "
            "series adjusts. The bounds' p-values and 5% values take "
            "every driver as I(1), and the lower bounds as I(0). Johansen's asymptotic tests assume that the series "
            "drift, and otherwise reject too often, so the verdict uses the bootstrap."
        )
        yield Table("Cointegration", _shown(joint.drop(columns=["series", "region"])), note, _FORMATS, headline=True)
    if proposal.form is Form.ARDL:
        note = f"The lasting effect on {series.names[0]} of one unit of each driver, with a 95% interval."
        means = long_runs[long_runs["region"] == PANEL] if series.is_panel else long_runs
        yield Table("The long run", means.drop(columns="region"), note, headline=True)
        if series.is_panel:
            yield Table("Each region's long run", long_runs[long_runs["region"] != PANEL], note, folded=True)
    formulas = {name: entry["formula"] for name, entry in proposal.content["equations"].items()}
    lines = [*(f"{name} = {text}" for name, text in proposal.content.get("define", {}).items()), *formulas.values()]
    yield Table("model.toml", pd.DataFrame({"definitions and equations": [" ".join(line.split()) for line in lines]}))
    yield Table("Every test", _shown(tests), formats=_FORMATS, folded=True)


def cointegration_page(
    analysis: CointegrationAnalysis, proposal: Proposal, long_runs: pd.DataFrame, source: str, synthetic: bool
) -> Page:
    series, options, (own, others) = analysis.series, analysis.options, analysis.ardl_lags
    where = f"{len(series.regions)} regions" if series.is_panel else _places(series)[series.regions[0]]
    subtitle = ", ".join(filter(None, [source, where, series.span().replace(":", " to ")]))
    how = "as given" if options.lags is not None else f"by {options.criterion.upper()}"
    method = (
        f"Lagged differences, {how}: {own} of {series.names[0]} and {others} of the others in the ARDL equation, and "
        f"{analysis.vecm_lags} in Johansen's. The constant is unrestricted. Bootstraps have {options.reps:,} draws, "
        f"from seed {options.seed}."
    )
    findings = [
        Finding(_verdict(analysis), "answer"),
        Finding(_model(analysis, proposal), "answer"),
        *_cautions(analysis, proposal),
        *proposal.findings,
        *series.findings,
        Finding(method, "note"),
    ]
    parts: list[Chart | Table] = [*_charts(analysis, proposal), *_tables(analysis, proposal, long_runs)]
    end = data_age.if_dated(series.span().rpartition(":")[2], series.frequency)
    return Page(f"Cointegration of {listing(series.names)}", subtitle, findings, parts, synthetic, data_end=end)
