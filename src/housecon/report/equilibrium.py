"""The report of a shock to the economic geography."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from housecon.blocks.district_shock import Shock
from housecon.diagnostics.instruments import WEAK
from housecon.errors import listing
from housecon.findings import Finding
from housecon.report.estimates import provenance_tables
from housecon.report.figures import BLUE, ORANGE, name_ticks
from housecon.report.maps import Atlas, Layer
from housecon.report.page import Chart, Page, Table

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def equilibrium_page(shock: Shock, maps: Atlas) -> Page:
    districts, before, scenario = shock.districts, shock.before, shock.scenario.spec
    price, wage, panel = districts.price, districts.spec.wage, districts.grid.panel
    change = 100 * (shock.after / before.where(before != 0) - 1)
    relative = f"Only house prices and wages are in money. The rest are relative to {districts.numeraire_label}."
    effects = [
        Layer("House prices", change[price], 0),
        Layer("Wages per worker", change[wage], 0),
        Layer("House prices over real wages", change["price_to_wage"], 0),
    ]
    levels = [
        Layer("House prices", before[price]),
        Layer("Labour efficiency", before["efficiency"]),
        Layer("Market potential", before["market_potential"]),
    ]
    summary = change.agg(["min", "median", "max"]).T.rename_axis("Variable").rename(columns=str.capitalize)
    summary = summary[summary.abs().max(axis=1) > 0].reset_index()
    areas = pd.DataFrame(
        {"Baseline price": before[price], "Price, %": change[price], "Wage, %": change[wage], "Shocked": shock.shocked}
    )
    areas = areas.sort_values("Price, %", key=abs, ascending=False).rename(districts.label).reset_index(names="Area")
    formats = dict.fromkeys(("Min", "Median", "Max", "Price, %", "Wage, %"), "z.2f")
    parts = [
        *(maps.charts("The shock's effect, per cent", effects, relative) if shock.shocked.any() else ()),
        *maps.charts("The baseline equilibrium", levels, relative),
        *_surface(shock),
        _against_observed(shock),
        Table("Change across areas, per cent", summary, relative, formats, headline=True),
        Table("Labour efficiency and trade", calibration(shock).rename(columns=str.capitalize)),
        Table("Each area", areas, "The largest change in prices comes first.", formats, folded=True),
        *provenance_tables(shock.file),
    ]
    findings = [
        *_answers(shock, change[price]),
        *_doubts(shock),
        *shock.findings,
        *map(Finding, shock.file.warnings),
        *panel.caveats(districts.grid.used),
        *maps.findings,
        *(Finding(" ".join(note.split()), "note") for note in (*scenario.notes, *shock.file.notes)),
    ]
    if shock.file.provenance.synthetic and not panel.synthetic:
        findings.append(Finding("The coefficients were estimated on synthetic data."))
    subtitle = f"Equilibrium of {len(before):,} areas; {shock.file.kind} coefficients; data {panel.name}."
    return Page(shock.scenario.title, subtitle, findings, parts, panel.synthetic or shock.file.provenance.synthetic)


def calibration(shock: Shock) -> pd.DataFrame:
    efficiency = shock.districts.efficiency
    rows = [
        ("b0", efficiency.constant, "constant of log wages on log market potential"),
        ("b1", efficiency.slope, "its slope, by 2SLS"),
        ("efficiency_correlation", efficiency.correlation, "of its observed and fitted values"),
        ("first_stage_f", efficiency.first_stage_f, "strength of its instrument"),
        ("sigma", shock.sigma, "elasticity of substitution"),
        ("tau", shock.tau, f"trade cost for 1,000 {shock.districts.spec.units}"),
        ("wage_correlation", shock.surface["correlation"].max(), "of equilibrium and observed wages"),
    ]
    return pd.DataFrame(rows, columns=["name", "value", "meaning"])


def _answers(shock: Shock, change: pd.Series) -> list[Finding]:
    found, label = [], shock.districts.label
    for areas, part in {"areas that are shocked": change[shock.shocked], "others": change[~shock.shocked]}.items():
        if len(part) and shock.shocked.any():
            most = part.abs().idxmax()
            text = f"In the {len(part):,} {areas}, house prices change by {part.median():+z.1f}% at the median"
            found.append(Finding(f"{text}, and most in {label(str(most))}, by {part[most]:+z.1f}%.", "answer"))
    fit, count = shock.surface["correlation"].max(), len(shock.surface)
    text = f"With sigma = {shock.sigma:g} and tau = {shock.tau:g}{f', the best of {count} pairs' * (count > 1)},"
    found.append(Finding(f"{text} equilibrium and observed wages have a correlation of {fit:.3f}.", "answer"))
    held = f"The money wage of an efficiency unit in the numeraire, {shock.districts.numeraire_label}, is held fixed."
    return [*found, Finding(f"{held} Another numeraire gives other results.", "note")]


def _doubts(shock: Shock) -> list[Finding]:
    districts, table, found = shock.districts, shock.surface, []
    if failed := int(table["correlation"].isna().sum()):
        found.append(f"No equilibrium was found for {failed} of the {len(table)} pairs of sigma and tau.")
    best = {"sigma": shock.sigma, "tau": shock.tau}
    if edge := [k for k, v in best.items() if table[k].nunique() > 1 and v in (table[k].min(), table[k].max())]:
        found.append(f"The best {listing(edge)} is at an end of the values searched, so a better one may lie beyond.")
    if (f := districts.efficiency.first_stage_f) < WEAK:
        found.append(f"The instrument for market potential is weak (F = {f:.1f}), so labour efficiency is unreliable.")
    ratio = (shock.before[districts.price] / districts.observed(districts.price)).dropna()
    if len(far := ratio[np.abs(np.log(ratio)) > np.log(2)]):
        worst = np.abs(np.log(far)).idxmax()
        found.append(
            f"Baseline house prices are more than double, or under half, those observed in {len(far):,} of "
            f"{len(ratio):,} areas ({far[worst]:.3g} times in {districts.label(str(worst))}). To start from "
            "observed prices, use --residuals track."
        )
    return [Finding(text) for text in found]


def _surface(shock: Shock) -> list[Chart]:
    table = shock.surface.pivot(index="sigma", columns="tau", values="correlation")

    def draw(axes: "Axes", _: str) -> None:
        image = axes.imshow(table.to_numpy(), origin="lower", aspect="auto", interpolation="none")
        for axis, values in ((axes.xaxis, table.columns), (axes.yaxis, table.index)):
            name_ticks(axis, (f"{value:g}" for value in values), most=12)
        axes.plot(table.columns.get_loc(shock.tau), table.index.get_loc(shock.sigma), "o", color=ORANGE, label="Best")
        axes.set(xlabel="tau", ylabel="sigma")
        axes.grid(False)
        for value in np.linspace(*image.get_clim(), 5):
            axes.fill([], [], color=image.cmap(image.norm(value)), label=f"{value:.3f}")

    note = "The correlation of equilibrium with observed wages. A blank has no equilibrium."
    return [Chart("Correlation surface", draw, note=note)] if table.size > 1 else []


def _against_observed(shock: Shock) -> Chart:
    districts = shock.districts

    def draw(axes: "Axes", name: str) -> None:
        observed = districts.observed(name)
        axes.plot(observed, shock.before[name], ".", color=BLUE, alpha=0.6)
        axes.plot(*[[np.nanmin(observed), np.nanmax(observed)]] * 2, color=ORANGE, label="Equal")
        axes.set(xlabel="Observed", ylabel="Baseline")
        axes.locator_params(nbins=4)

    panels = {districts.spec.wage: "Wages per worker", districts.price: "House prices"}
    panels = {name: caption for name, caption in panels.items() if np.isfinite(districts.observed(name)).any()}
    return Chart("The baseline against the data", draw, panels, shared=False, size=(3.6, 2.6))
