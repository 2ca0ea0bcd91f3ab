"""The rules by which ``run`` marks a model or a forecast as fit to lean on."""

from housecon.api.estimate import Estimates
from housecon.diagnostics.dynamics import Stability
from housecon.errors import listing
from housecon.report.estimates import reversed_signs, signs_from_priors
from housecon.report.forecast import BENCHMARK_NAMES, GOOD_COVERAGE, headline_record
from housecon.report.front import Doubt, Fitness
from housecon.workflow.forecast import Forecast

FEWEST_ORIGINS = 20


def of_model(fit: Estimates) -> Fitness:
    doubts = []
    if names := reversed_signs(fit._file):
        doubts.append(Doubt(rule="signs", text=f"The sign of {listing(names, 4)} is not as expected."))
    if names := signs_from_priors(fit._file):
        text = f"Only a prior gives {listing(names, 4)} the expected sign: the data alone give the other."
        doubts.append(Doubt(rule="signs", text=text))
    if (adjustment := fit.tables.get("adjustment")) is not None:
        if len(names := list(adjustment.loc[adjustment["stability"] == Stability.EXPLOSIVE, "variable"].unique())):
            doubts.append(Doubt(rule="stability", text=f"The dynamics of {listing(names, 4)} are explosive."))
        unproved = adjustment["long_run_found"].eq(False) & adjustment["half_life"].notna()
        if len(names := list(adjustment.loc[unproved, "variable"].unique())):
            doubts.append(Doubt(rule="long run", text=f"The data do not show a long run for {listing(names, 4)}."))
    doubts += [Doubt(rule="faults", text=text) for text in fit.faults]
    return Fitness(fit_to_lean_on=not doubts, doubts=doubts)


def of_forecast(forecast: Forecast) -> Fitness:
    """Judge a forecast by the number, accuracy and coverage of its past forecasts a year ahead."""
    rows, doubts = {row["benchmark"]: row for row in headline_record(forecast._tables)}, []
    if min(rows.get(name, {"count": 0})["count"] for name in BENCHMARK_NAMES) < FEWEST_ORIGINS:
        doubts.append(Doubt(rule="record", text=f"It has been tried on fewer than {FEWEST_ORIGINS} past origins."))
    else:
        if better := [words for name, words in BENCHMARK_NAMES.items() if not rows[name]["ratio"] < 1]:
            doubts.append(Doubt(rule="accuracy", text=f"It has not beaten {' or '.join(better)}."))
        if not GOOD_COVERAGE[0] <= (coverage := rows["no_change"]["coverage"]) <= GOOD_COVERAGE[1]:
            doubts.append(Doubt(rule="coverage", text=f"Its 90% fans have held {coverage:.0%} of outcomes."))
    return Fitness(fit_to_lean_on=not doubts, doubts=doubts)
