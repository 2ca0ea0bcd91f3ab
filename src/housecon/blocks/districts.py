"""``[blocks.geography]``: a price equation and data on districts, made into an economy that can be solved."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import BeforeValidator, Field

from housecon.arrays import Array
from housecon.blocks.equilibrium import Economy, labour_efficiency
from housecon.coefficients.file import CoefficientFile
from housecon.data import geography
from housecon.data.dataset import Panel, Vintage
from housecon.errors import InputError, did_you_mean, listing, located
from housecon.findings import Finding
from housecon.language import distances, neighbourhood, nodes, weights
from housecon.language.evaluate import Program
from housecon.language.grid import Grid
from housecon.language.model import Model
from housecon.language.panel_choice import panel_for
from housecon.language.spec import OneOrMore
from housecon.settings import Label, Settings, validate
from housecon.spatial.reduced_form import ReducedForm, cross_section, find_lag, only_equation

GEOGRAPHY = "geography"
_OneOrMany = BeforeValidator(lambda value: value if isinstance(value, list) else [value])


class GeographySpec(Settings):
    wage: str
    employment: str
    potential: str
    """An expression for the market potential that is taken out of wages to leave labour efficiency."""
    instrument: str
    numeraire: Label
    sigma: Annotated[list[Annotated[float, Field(gt=1)]], _OneOrMany, Field(min_length=1, max_length=100)]
    tau: Annotated[list[Annotated[float, Field(ge=0)]], _OneOrMany, Field(min_length=1, max_length=100)]
    """Trade costs are exp(tau d), with d in thousands of `units`. Several values of either are searched."""
    units: distances.Units
    fill: OneOrMore = Field(default_factory=list)
    """Series whose gaps take the weighted mean of the neighbours' values."""
    price_base: int | None = None
    """The year in whose money the published coefficients measure income. By default, that of their sample."""
    to_price_base: float | None = Field(None, gt=0)
    """The factor that turns the data's wages into that money, before they enter the price equation."""
    max_iterations: int = Field(5000, ge=1)


class Districts:
    """The areas that have all the data, with the labour efficiency that their observed wages imply."""

    def __init__(
        self,
        file: CoefficientFile,
        vintage: Vintage,
        settings: Mapping[str, Any],
        assumed: Mapping[str, float | dict[str, float]],
        *,
        track: bool,
        period: str | None,
    ) -> None:
        model, place = file.resolved, "blocks.geography"
        self.spec = spec = validate(GeographySpec, {**model.spec.blocks[GEOGRAPHY], **settings}, place)
        equation = only_equation(model)
        self.logged = equation.left.op == "log"
        if (price := equation.left.args[0] if self.logged else equation.left).op != "variable":
            raise InputError("the left side is not a price or its log.", "Write it as log(price).", equation.place)
        self.price: str = price.value[0]
        with located(place):
            measures = [nodes.variable(spec.wage), nodes.variable(spec.employment)]
            measures += [model.scope.expression(spec.potential), model.scope.expression(spec.instrument)]
            self.coordinates = _coordinates(model)
            extra_series = [*measures, *map(nodes.variable, self.coordinates.values()), *[equation.left] * track]
            lag = find_lag(equation)
            roots = [*extra_series, lag.rest if lag else equation.right]
            panel = cross_section(model, panel_for(model, vintage), roots, period)
            panel, self.findings = _assume(model, panel, roots, assumed)
            panel, filled = _fill(model, panel, spec.fill, lag.weights if lag else None)
            self.form = form = ReducedForm(file, panel, extra_series)
            self.codes, self.grid = form.codes, form.grid
            self._names = _names(panel)
            self.findings += form.findings + _describe_filled(filled, {code: self.label(code) for code in self.codes})
            self.numeraire = self._find_numeraire()
            self.numeraire_label = self.label(self.codes[self.numeraire])
            self.observed_wage, jobs, potential, instrument = (self.grid.full(m)[0, form.rows] for m in measures)
            for name, values in {spec.wage: self.observed_wage, spec.employment: jobs, "potential": potential}.items():
                self.check_positive(name, values)
            self.efficiency = labour_efficiency(self.observed_wage, potential, instrument, self.numeraire)
            if len(self.codes) ** 2 > distances.MAX_PAIRS:
                cause = f"trade between {len(self.codes):,} areas is past the limit of {distances.MAX_PAIRS:,} pairs."
                raise InputError(cause, "Use larger areas.")
            self.points = distances.locate(self.coordinates, self.grid)
        self._distances = self.points.metres(form.rows[:, None], form.rows) / distances.METRES[spec.units] / 1000
        self.findings += _price_base_findings(spec, file)
        self._rest = Program([form.rest])
        if spec.wage not in model.variables([form.rest]):
            self.findings.append(Finding(f"The price equation does not use {spec.wage}, so wages do not move prices."))
        read = model.variables([form.rest, measures[1]])
        given = [n for n in read if n in self.grid.used and n != spec.wage and not self.grid.levels(n)]
        self.inputs = {name: self.observed(name) for name in given} | {"efficiency": self.efficiency.kappa}
        """The variables that the equilibrium takes as given, and that a scenario can change."""

    def _find_numeraire(self) -> int:
        with located("numeraire"):
            code = self.grid.regions[self.grid.positions([self.spec.numeraire])[0]]
            if code not in self.codes:
                why = self.form.lacking.get(code, "it is not among the model's regions")
                remedy = "Choose another, list the series under `fill`, or give a value in the scenario's [assume]."
                raise InputError(f"the numeraire {code} cannot be solved: {why}.", remedy)
        return list(self.codes).index(code)

    def label(self, code: str) -> str:
        return f"{self._names[code]} ({code})" if code in self._names else code

    def check_positive(self, name: str, values: Array) -> None:
        if not (values > 0).all():
            where = listing(self.codes[~(values > 0)], 5)
            raise InputError(f"{name} is not positive in {where}.", "Correct it, or leave those areas out.")

    def observed(self, name: str) -> Array:
        """A series of the data, in the areas that are solved. NaN if there is none."""
        variable = self.grid.panel.variables.get(name)
        if variable is None or variable.frequency != "undated":
            return np.full(len(self.codes), np.nan)
        row = variable.table.iloc[0]
        return np.array(row.reindex(self.codes) if variable.geography else [row.iloc[0]] * len(self.codes), dtype=float)

    def money_wage(self, wage: Array) -> Array:
        return np.asarray(wage * self.observed_wage[self.numeraire])

    def right_side(self, inputs: Mapping[str, Array], wage: Array) -> Array:
        """The right side of the price equation, without its spatial lag, at these relative wages."""
        cells = {**inputs, self.spec.wage: self.money_wage(wage) * (self.spec.to_price_base or 1)}
        grid = self.grid.altered({name: cells[name] for name in cells.keys() & self.grid.used}, self.form.rows)
        return np.asarray(np.broadcast_to(self._rest(grid)[0], grid.shape)[0, self.form.rows])

    def economy(self, inputs: Mapping[str, Array], add_factor: Array | None) -> Economy:
        """The economy at these inputs. With no ``add_factor``, the price equation is off and prices are as observed."""
        observed = self.observed(self.price)

        def house_prices(wage: Array) -> Array:
            if add_factor is None:
                return observed
            left = self.form.solve(self.right_side(inputs, wage) + add_factor)
            return np.exp(left) if self.logged else np.where(left > 0, left, np.nan)

        jobs = inputs[self.spec.employment]
        return Economy(jobs, inputs["efficiency"], self._distances, self.numeraire, house_prices)

    def residuals(self, wage: Array) -> Array:
        """The add factors with which the price equation gives the observed prices at these wages."""
        left, multiplier = self.grid.full(self.form.equation.left)[0, self.form.rows], self.form.multiplier
        spill = self.form.rho * (multiplier.weights @ left) if multiplier else 0
        return np.asarray(left - spill - self.right_side(self.inputs, wage))

    def select(self, name: str) -> Array:
        """True in the area with this code, or else in those that a text series, such as a county, gives this name."""
        if name in self.grid.regions:
            if name not in self.codes:
                raise InputError(f"{name} is left out for lack of data.", "Remove it, or add the data.")
            return np.asarray(self.codes == name)
        texts = [v for v in self.grid.panel.variables.values() if v.levels and v.geography]
        meant = geography.OFFICIAL.code(name) or name.casefold()
        matches = {}
        for variable in texts:
            words = [geography.OFFICIAL.code(word) or word.casefold() for word in variable.levels]
            if (chosen := np.isin(self.observed(variable.name), np.flatnonzero(np.array(words) == meant))).any():
                matches[variable.name] = chosen
        if not matches:
            near = did_you_mean(name, [*self.codes, *(word for variable in texts for word in variable.levels)])
            remedy = f"{near}Give areas' codes, or a word from a text series of the data, such as a county."
            raise InputError(f"the data have no area or group of areas '{name}'.", remedy)
        first, *others = matches.values()
        if any((other != first).any() for other in others):
            raise InputError(f"'{name}' means different areas in {listing(matches)}.", "List the areas' codes.")
        return first


def _price_base_findings(spec: GeographySpec, file: CoefficientFile) -> list[Finding]:
    """Say in which year's money wages are measured, as a shock's effect on prices is nearly proportional to it."""
    published, year = file.kind == "published", spec.price_base or file.sample
    if spec.to_price_base is None:
        text = (
            f"The published coefficients are for money of {year}, and {spec.wage} is used as it is in the "
            "data. In later money, every effect on prices is too large. Set to_price_base in the scenario's "
            f"[blocks.geography] to the ratio of pay in {year} to pay in the data's year."
        )
        return [Finding(text)] if published and year else []
    text = f"In the price equation, {spec.wage} is multiplied by {spec.to_price_base:g}"
    if published or spec.to_price_base == 1:
        return [Finding(f"{text}, to put it in money of {year or 'the coefficients'}.", "note")]
    return [Finding(f"{text}, but these coefficients are estimates, in the money of their own data.")]


def _coordinates(model: Model) -> dict[str, str]:
    for table in model.spec.weights.values():
        if weights.variables(table):
            return dict(table["coordinates"])
    raise InputError("trade costs need distances, and no weights have coordinates.", "Add weights with a `rule`.")


def _names(panel: Panel) -> dict[str, str]:
    """The areas' names by code, from a text series called ``name``, if the data have one."""
    variable = next((v for key, v in panel.variables.items() if key.casefold() == "name" and v.levels), None)
    return dict(variable.long()[["region", "value"]].to_numpy().tolist()) if variable else {}


def _with_row(panel: Panel, name: str, row: pd.Series) -> Panel:
    variable = replace(panel.variables[name], table=row.to_frame(0).T, suppressed=None)
    return replace(panel, variables={**panel.variables, name: variable})


def _assume(
    model: Model, panel: Panel, roots: list[nodes.Node], assumed: Mapping[str, float | dict[str, float]]
) -> tuple[Panel, list[Finding]]:
    grid, findings = Grid(model, panel, roots), []
    for name, given in assumed.items():
        with located(f"assume.{name}"):
            if name not in grid.used or grid.levels(name) or not grid.used[name].geography:
                remedy = f"{did_you_mean(name, grid.used)}Correct it. Set sigma and tau under [geography]."
                raise InputError("this is not a numerical series by area that the model reads.", remedy)
            values = given if isinstance(given, dict) else dict.fromkeys(grid.members, given)
            row = pd.Series(grid.variable(name, 0)[0], grid.regions, copy=True)
            row.iloc[grid.positions(list(values))] = list(values.values())
        panel = _with_row(panel, name, row)
        findings.append(Finding(f"{name} is assumed: {listing((f'{v:g} in {c}' for c, v in values.items()), 5)}."))
    return panel, findings


def _fill(model: Model, panel: Panel, names: list[str], lag_weights: str | None) -> tuple[Panel, dict[str, pd.Series]]:
    filled = {}
    for name in names:
        if lag_weights is None:
            raise InputError("the equation has no spatial lag to give neighbours.", "Remove this.", "fill")
        own = nodes.variable(name)
        mean = nodes.node("spatial", own, value=lag_weights) / nodes.node("spatial", nodes.ONE, value=lag_weights)
        grid = Grid(model, panel, [mean])
        if name not in grid.used or grid.levels(name):
            raise InputError(f"{name} is not a series of numbers.", "Remove it.", "fill")
        neighbourhood.leave_out_missing(grid, [mean])
        row, around = (pd.Series(grid.full(root)[0], grid.regions) for root in (own, mean))
        filled[name] = around[row.isna()].dropna()
        panel = _with_row(panel, name, row.fillna(around))
    return panel, filled


def _describe_filled(filled: Mapping[str, pd.Series], labels: Mapping[Any, str]) -> list[Finding]:
    cells = {name: [f"{v:.4g} in {labels[c]}" for c, v in row.items() if c in labels] for name, row in filled.items()}
    return [
        Finding(f"{name} is missing, and is taken as the weighted mean of the neighbours' values: {listing(areas)}.")
        for name, areas in cells.items()
        if areas
    ]
