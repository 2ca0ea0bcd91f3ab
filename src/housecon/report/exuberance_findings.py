"""The sentences that open the report on exuberance."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from housecon.data import periods
from housecon.errors import listing
from housecon.exuberance.analysis import ExuberanceAnalysis, SeriesResult, default_max_lag
from housecon.exuberance.autoregression import MAX_PERSISTENCE, choose_lag, fit_changes
from housecon.findings import Finding
from housecon.report.exuberance_signs import sign_findings

_FEW_REPS = 500
_FEW_DEGREES = 8


def percent(share: float) -> str:
    return f"{100 * share:g}%"


def findings(analysis: ExuberanceAnalysis, variants: Mapping[str, ExuberanceAnalysis]) -> list[Finding]:
    found = [*analysis.findings, *_other_explanations(analysis), *_cautions(analysis), *analysis.selection.findings]
    if not analysis.options.reps:
        return [Finding("With no replications there are statistics, but no verdicts or episodes.", "answer"), *found]
    answers = [Finding(text, "answer") for text in (_verdict_now(analysis), _verdict_over_sample(analysis))]
    return [
        *answers,
        *sign_findings(analysis),
        *_sensitivity_findings(analysis, variants),
        *found,
        *_false_alarms(analysis),
    ]


def _captions(tested: Sequence[SeriesResult]) -> str:
    return listing((one.caption for one in tested), 13)


def _verdict_now(analysis: ExuberanceAnalysis) -> str:
    label, last = analysis.selection.label, max(one.positions[-1] for one in analysis.series)
    residuals = analysis.options.critical == "cointegration"  # this test's threshold does not show explosiveness
    noun, adjective = ("series", "above the threshold") if residuals else ("market", "exuberant")
    when = f"at the last date, {label(last)}"
    headline, nothing = f"{adjective.capitalize()} {when}", f"No {noun} is {adjective} {when}."
    groups: dict[str, list[str]] = {headline: []}
    for one in analysis.series:
        spell = next((spell for spell in one.spells if spell.ongoing), None)
        if one.positions[-1] < last:
            state = "Ending earlier, above the threshold" if spell else "Ending before that date"
        elif np.isnan(one.bsadf[-1] - one.distribution.threshold[-1]):
            state = "Undefined at that date"
        elif not spell:
            continue
        elif spell not in one.episodes:
            state = "Above the threshold, but not yet for the minimum duration"
        elif not one.rejects:
            state = "Above the threshold, but without a significant GSADF"
        else:
            state = headline if spell.rising or residuals else "Falling explosively"
        groups.setdefault(state, []).append(f"{one.caption} (since {label(spell.start)})" if spell else one.caption)
    sentences = [f"{state}: {listing(names, 13)}." if names else nothing for state, names in groups.items()]
    if analysis.panel and analysis.panel.rejects:
        ongoing = (episode for episode in analysis.panel.episodes if episode.ongoing)
        sentences += [f"The panel has been above its own threshold since {label(e.start)}." for e in ongoing]
    return " ".join(sentences)


def _verdict_over_sample(analysis: ExuberanceAnalysis) -> str:
    level, label, panel = percent(analysis.options.significance), analysis.selection.label, analysis.panel
    whole = panel or analysis.series[0]
    gsadf = whole.statistics["gsadf"]
    figures = f"{gsadf:.2f}, p = {whole.distribution.p_value('gsadf', gsadf):.3g}"
    spells = [
        f"{label(e.start)}{f' to {label(e.end)}' * (e.length > 1)}{' (falling)' * (not e.rising)}"
        for e in whole.episodes
    ]
    dated = f" Its episodes: {listing(spells, 6)}." if spells and whole.rejects else ""
    cointegration = analysis.options.critical == "cointegration"
    verb, what = ("reject", "quick error correction") if cointegration else ("find", "explosive behaviour")
    if not panel:
        verdict = f"{verb}s {what}" if whole.rejects else f"does not {verb} {what}"
        return f"Over the sample, GSADF ({figures}) {verdict} in {whole.caption} at {level}.{dated}"
    yes, no = ([one for one in analysis.series if one.rejects == side] for side in (True, False))
    which = "" if not (yes and no) else f": all but {_captions(no)}" if len(no) < len(yes) else f": {_captions(yes)}"
    return (
        f"Over the sample, GSADF {verb}s {what} in {len(yes):,} of {len(analysis.series):,} series at {level}{which}. "
        f"The panel as a whole is {'' if panel.rejects else 'not '}found explosive (GSADF {figures}).{dated}"
    )


def _sensitivity_findings(
    analysis: ExuberanceAnalysis, variants: Mapping[str, ExuberanceAnalysis]
) -> Iterator[Finding]:
    verdicts = {label: {one.name: one.rejects for one in other.series_and_panel} for label, other in variants.items()}
    changed = [
        f"{one.caption} ({', '.join(labels)})"
        for one in analysis.series_and_panel
        if (labels := [label for label, other in verdicts.items() if other.get(one.name, one.rejects) != one.rejects])
    ]
    if changed:
        yield Finding(f"The verdict of GSADF changes with the lag or the window for {listing(changed, 8)}.")
    elif variants:
        yield Finding(f"Every verdict of GSADF holds at {listing(variants)}.", "note")


def _false_alarms(analysis: ExuberanceAnalysis) -> Iterator[Finding]:
    rule = analysis.series[0].rule
    rate = np.mean([one.distribution.false_alarms for one in analysis.series])
    panel = f", and {analysis.panel.distribution.false_alarms:.0%} of panels," if analysis.panel else ""
    chance = f"Under the null, {rate:.0%} of series{panel} show at least one episode somewhere in the sample."
    if rule.threshold == "pointwise":
        yield Finding(f"Pointwise thresholds raise far more false alarms than the SADF sequence. {chance}")
    elif rule.threshold == "span":
        span = f"{rule.span} {periods.UNITS[analysis.selection.frequency]}"
        yield Finding(f"False alarms are held to {percent(rule.significance)} in each span of {span}. {chance}", "note")
    else:
        yield Finding(f"{chance} Doubt one if GSADF does not reject; --min-duration drops brief ones.", "note")


def _other_explanations(analysis: ExuberanceAnalysis) -> Iterator[Finding]:
    """Warn of things other than a bubble that may have made the test reject: too short a lag, or steady growth."""
    found = [one for one, tested in zip(analysis.measured, analysis.series, strict=True) if tested.rejects]
    if isinstance(analysis.options.lag, int) and (
        short := [
            f"{one.series.caption} ({lag})"
            for one in found
            if (most := default_max_lag(one.design.length, one.design.min_window)) > one.design.lag
            and (lag := choose_lag(one.series.levels, "bic", most)) > one.design.lag
        ]
    ):
        yield Finding(
            f"BIC would choose a longer lag for {listing(short, 6)}. Too short a lag makes the test reject too "
            "often: compare --lag bic."
        )
    tripled = [one.series.caption for one in found if 0 < 3 * one.series.levels.min() < one.series.levels.max()]
    if tripled and not any("log" in name for name in analysis.selection.variables):
        yield Finding(
            f"The highest value is over three times the lowest in {listing(tripled, 6)}. Inflation or steady growth "
            "makes a level explosive too: for prices, test the log in real terms, as in --series 'log(hp / cpi)'."
        )


def _cautions(analysis: ExuberanceAnalysis) -> Iterator[Finding]:
    options, measured = analysis.options, analysis.measured
    if options.critical == "cointegration":
        yield Finding(
            "The null is a cointegrating residual that closes a quarter of its gap each period. A slower return or a "
            "plain unit root is rejected too, so a rejection alone does not show explosiveness: --critical "
            f"monte-carlo tests that{', as the panel test does' * bool(analysis.panel)}."
        )
    if options.critical == "phillips-shi":
        text = "This bootstrap shuffles the residuals. If volatility shifts for years on end, use --critical wild."
        yield Finding(text, "note")
    if 0 < options.reps < _FEW_REPS:
        yield Finding(f"With {options.reps} replications the critical values are rough. Use 2,000 for publication.")
    if flawed := [
        f"{one.series.caption} (first at {analysis.selection.label(one.series.first + int(dates[0]))})"
        for one in measured
        if len(dates := np.flatnonzero(one.recursion.incomplete[0]))
    ]:
        yield Finding(
            "Windows that are flat or follow an exact rule have no t ratio and are left out, and the windows next "
            f"to them can give extreme ones: {listing(flawed, 6)}."
        )
    if (freedom := min(one.design.min_window - one.design.lag - 2 for one in measured)) < _FEW_DEGREES:
        yield Finding(f"The smallest window leaves {freedom} degrees of freedom, so the test has little power.")
    if options.reps and (analysis.panel or options.critical == "phillips-shi"):
        damped = [one.series.caption for one in measured if fit_changes(one.series.levels, one.design.lag).damped]
        if damped:
            text = f"The changes in {listing(damped, 6)} barely die away, if at all; the bootstrap caps their root at"
            yield Finding(f"{text} {MAX_PERSISTENCE}.", "note")
    if analysis.panel and len({(one.series.first, one.design.first, one.design.length) for one in measured}) > 1:
        text = "The sequences cover different dates. The panel is the mean of those that have a value at each date"
        yield Finding(f"{text}, in the bootstrap too.", "note")
    if analysis.panel and len(variables := analysis.selection.variables) > 1:
        yield Finding(f"The panel pools {listing(variables, 6)}: read it only if these are alike.", "note")
