"""The types of people in ``[blocks.households]``, and the probits' indices for them.

Arrays are (age band, sex, partner, children, income group, draws, regions), with a length of one wherever
nothing varies. An index has one more axis in front, for those who were out of the state last year and those in it.
"""

from typing import Annotated, Any, Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from housecon.arrays import Array
from housecon.blocks.cohorts import LOWER, BandNames, Share
from housecon.data.survey.credit import CreditTerms, credit_constraints
from housecon.discrete.probabilities import Profiles
from housecon.errors import InputError, listing, located
from housecon.language import nodes
from housecon.language.derivatives import derivative
from housecon.language.evaluate import Environment, Program
from housecon.language.resolve import PERIOD, REGION, Scope
from housecon.settings import Settings
from housecon.simulator.blocks import BlockContext

_STATES = {"formation": "was_separate", "rents": "was_owner", "private": "was_social"}
"""Each probit equation that the block needs, and the trait that is last year's state in it."""
_TO_MID_BAND = 2
"""The years from the start of a five-year band, which is a type's ``age``, to its middle."""


class HouseholdNames(BandNames):
    """``[blocks.households.variables]``: what the model calls each variable of the block."""

    households: str = "households"
    owner_rate: str = "owner_rate"
    social_rate: str = "social_rate"
    formed: str | None = None
    """If given, the block writes this, and reads ``households`` (which needs an equation) only in the base year."""


class ProbitNames(Settings):
    """``[blocks.households.probits]``: what the probit files call each equation, and their age bands."""

    formation: str = "formation"
    rents: str = "rents"
    private: str = "private"
    age_band: str = "age_band"


class HouseholdsSpec(Settings):
    variables: HouseholdNames = HouseholdNames()
    probits: ProbitNames = ProbitNames()
    credit: CreditTerms | None = None
    social_renting: bool = True
    """False leaves ``social_rate`` to an equation."""
    tenure_weights: Literal["households", "base"] = "households"
    """With "base", each type counts in the rates of tenure as if it formed households as it did in the base year."""
    ages: list[Annotated[int, Field(ge=0, le=85)]] = Field(min_length=2)
    """The age at which each band starts. The last band has no upper end."""
    last_band_years: float = Field(ge=1)
    """The years that people spend in the last band."""
    responsive_below: int = Field(ge=0)
    """Bands that start at this age or later keep the base year's probabilities."""
    partnered: list[Share]
    parents_if_partnered: list[Share]
    parents_if_single: list[Share]
    relative_incomes: list[Annotated[float, Field(ge=0)]] = Field(min_length=1)
    """The relative income of each income group. The groups are of equal size."""
    columns: dict[str, str]
    """The probits' variables, from the traits of a type, the model's series and earlier columns."""

    @model_validator(mode="after")
    def _by_band(self) -> Self:
        if (np.diff(self.ages) <= 0).any():
            raise ValueError("ages must rise")
        if {len(self.partnered), len(self.parents_if_partnered), len(self.parents_if_single)} != {len(self.ages)}:
            raise ValueError(f"partnered and the two shares of parents each need {len(self.ages)} values, as ages has")
        return self


def _along(axis: int, values: Any) -> Array:
    """``values`` on one axis of the types; -1 is last year's state."""
    return np.reshape(np.asarray(values, dtype=float), (-1, *[1] * (6 - axis)))


def _price_limits(terms: CreditTerms, age: Array) -> dict[str, Array]:
    """The highest ratio of price to income that each credit constraint allows a first-time buyer."""
    one = np.ones_like(age)
    pairs = credit_constraints(terms, price=one, income=one, age=age + _TO_MID_BAND, equity=0 * one)
    return {
        f"{name}_limit": np.divide(available, needed, out=np.inf * one, where=needed > 0)
        for name, (needed, available) in pairs.items()
    }


class HouseholdTypes:
    """The traits of each type, its share of the people of its age, and the probits' variables as expressions."""

    def __init__(self, spec: HouseholdsSpec) -> None:
        self.spec = spec
        scope = Scope()
        for name, text in spec.columns.items():
            with located(f"columns.{name}"):
                scope.definitions[name] = scope.expression(text)
                if any(lag < 0 for _, lag in nodes.leaves([scope.definitions[name]], "variable")):
                    raise InputError("it has a lead, which a block cannot solve.", "Use current or past values.")
        partner, children = _along(2, [0, 1]), _along(3, [0, 1])
        self.traits = {"age": _along(0, spec.ages), "partner": partner, "children": children}
        self.traits["relative_income"] = _along(4, spec.relative_incomes)
        self.traits |= _price_limits(spec.credit, self.traits["age"]) if spec.credit else {}
        traits = [*self.traits, "male", *_STATES.values()]
        self.columns = {name: nodes.variable(name) for name in traits} | scope.definitions
        used = nodes.leaves(self.columns.values(), "variable")
        self.series = list(dict.fromkeys(name for name, _ in used if name not in traits))
        self.turnover = 1 / _along(0, [*np.diff(spec.ages), spec.last_band_years])
        parents = np.where(partner, _along(0, spec.parents_if_partnered), _along(0, spec.parents_if_single))
        self._shares = np.where(partner, partnered := _along(0, spec.partnered), 1 - partnered)
        self._shares = self._shares * np.where(children, parents, 1 - parents)
        self._shares = self._shares * _along(4, np.ones(len(spec.relative_incomes))) / len(spec.relative_incomes)
        starts, ends = np.array(spec.ages)[:, None], np.array([*spec.ages[1:], np.inf])[:, None]
        self._overlap = np.clip(np.minimum(ends, LOWER + 5) - np.maximum(starts, LOWER), 0, None) / 5

    def reads_series(self, column: str) -> bool:
        return any(name in self.series for name, _ in nodes.leaves([self.columns[column]], "variable"))

    def potential_households(self, bands: Array) -> Array:
        """The households of each type if everyone lived in a separate one, from the people by sex and five-year band.

        A couple counts as one household.
        """
        people = np.tensordot(self._overlap, bands, (1, 1))[:, :, None, None, None]
        return np.asarray(people * (self._shares * (1 - self.traits["partner"] / 2)))

    def describe(self, context: BlockContext) -> None:
        spec = self.spec
        context.assumptions.append(
            "The shares of people with partners and children are fixed, the same in every region, and listed by age. "
            f"Equal groups have relative incomes of {', '.join(f'{income:g}' for income in spec.relative_incomes)}. "
            f"People spend {spec.last_band_years:g} years in the last age band. Bands from the age of "
            f"{spec.responsive_below} keep the base year's chances, whatever happens to incomes and costs."
        )
        if terms := spec.credit:
            context.assumptions.append(
                f"A first-time buyer needs a deposit of {100 * terms.deposit:g}%, can borrow {terms.income_multiple:g} "
                f"times income, and has saved {100 * terms.saving_rate:g}% of it since the age of {terms.saving_age:g}."
            )
        shares = {"From age": spec.ages, "With a partner": spec.partnered}
        shares |= {"With children, if partnered": spec.parents_if_partnered, "If single": spec.parents_if_single}
        context.tables["Assumed types of people"] = pd.DataFrame(shares)
        context.tables["Assumed values of the probits' variables"] = pd.DataFrame(
            {"Variable": spec.columns.keys(), "Value": spec.columns.values()}
        )


def _summands(root: nodes.Node) -> list[nodes.Node]:
    return [term for part in root.args for term in _summands(part)] if root.op == "+" else [root]


class ProbitIndex(Environment):
    """One equation among the simulation's probit files, with the values that its variables take.

    ``role`` is its key in `ProbitNames`. Its index is multiplied by ``sign``: -1 turns the equation for renting
    into one for owning.
    """

    def __init__(self, context: BlockContext, types: HouseholdTypes, role: str, sign: int = 1) -> None:
        name, age_band = getattr(types.spec.probits, role), types.spec.probits.age_band
        found = [(f, v, e) for f, v in context.choices for e in f.resolved.equations if e.name == name]
        if len(found) != 1:
            cause = f"the households need one probit equation called {name}, and the models have {len(found)}."
            raise InputError(
                cause, "Name one formation file and one tenure file, such as meen2011/formation and meen2011/tenure."
            )
        self.file, values, equation = found[0]
        if self.file.resolved.spec.method == "logit":
            cause = f"the equation {name} is a logit, and the households' transitions assume normal errors."
            raise InputError(cause, 'Estimate it with method = "probit".')
        self.context, self.regions, self.period = context, context.regions, context.span.first - 1
        self.values = {key: np.reshape(value, (-1, 1)) for key, value in values.items() if np.isfinite(value).all()}
        for key in nodes.leaves([equation.right], "coefficient"):
            if key not in self.values and derivative(equation.right, nodes.coefficient(key)) is nodes.ONE:
                self.values[key] = np.zeros((1, 1))  # an intercept that a paper does not print is calibrated anyway
        # Tenure is by household, and the papers give no share of them that men head.
        male = _along(1, [1, 0]) if role == "formation" else (1 + types.traits["partner"]) / 2
        self.traits = types.traits | {"male": male} | dict.fromkeys(_STATES.values(), np.zeros(1))
        self.traits[_STATES[role]] = _along(-1, [0, 1])
        # Year and region effects are absorbed by the calibration, so any year of the sample will do.
        levels = self.file.levels.get(name, {})
        given: dict[str, Any] = {REGION: np.array(self.regions), PERIOD: (levels.get(PERIOD) or [0])[-1]}
        oldest = max(map(float, levels.get(age_band) or [np.inf]))
        given[age_band] = np.minimum(types.traits["age"], oldest)
        names = [key for key in self.file.resolved.variables([equation.right]) if key not in given]
        if unknown := [key for key in names if key not in types.columns]:
            raise InputError(
                f"the equation {name} uses {listing(unknown)}.", "Say what it is in [blocks.households.columns]."
            )
        columns = dict(zip(names, Program([types.columns[key] for key in names])(self), strict=True))
        self._people = Profiles(self.file, given | columns, self.values)
        index = sign * self._people.index(equation)
        shape = np.broadcast_shapes(index.shape, (2, *self.traits["age"].shape[:-1], len(self.regions)))
        self.base = np.broadcast_to(index, shape).copy()
        """The index in the base year."""
        # Only the terms that read a series change in later years. They vary over few axes, so they are cheap to redo.
        moving = {nodes.variable(key): types.columns[key] for key in names if types.reads_series(key)}
        terms = [term for term in _summands(equation.right) if not moving.keys().isdisjoint(nodes.order([term]))]
        self._moving, self._columns = list(moving), Program(list(moving.values()))
        self._terms = Program([nodes.total(terms)], moving)
        self._base_terms = self._moving_terms()
        self._response = sign * (types.traits["age"] < types.spec.responsive_below).astype(float)

    def variable(self, name: str, lag: int) -> Array:
        return self.traits[name] if name in self.traits else self.context.value(name, self.period - lag)

    def coefficient(self, name: str) -> Array:
        raise self._lacks("coefficients")

    def _moving_terms(self) -> Array:
        return self._terms(self._people, dict(zip(self._moving, self._columns(self), strict=True)))[0]

    def change(self, period: int) -> Array:
        """The index in ``period`` minus the index in the base year."""
        self.period = period
        change = self._moving_terms() - self._base_terms
        return np.asarray(change * self._response)
