"""``[blocks.population]``: people by sex and single year of age, as in the population sheets of ODPM (2005).

Each year everyone who survives is a year older, children are born, and migrants are spread over fixed ages.
The data, and the results, are in five-year bands. Arrays are (sex, age, draws, regions).
"""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from housecon.arrays import Array
from housecon.errors import InputError, MissingSeriesError, NumericalError
from housecon.settings import Settings, validate
from housecon.simulator.blocks import Advance, Block, BlockContext

AGES = np.arange(101)
"""Single years of age. The last stands for 100 and over."""
LOWER = AGES[:90:5]
"""The age at which each five-year band starts. The last band is 85 and over."""
_BAND_OF = np.minimum(AGES // 5, len(LOWER) - 1)
_IN_BAND = (np.arange(len(LOWER))[:, None] == _BAND_OF).astype(float)
_MAX_GAP = 0.05
"""The most that the bands' sum may differ from the total, as a share. Editions differ a little; more is a mistake."""

Share = Annotated[float, Field(ge=0, le=1)]
Years = Annotated[float, Field(ge=40, le=95)]


class BandNames(Settings):
    """The prefixes of the five-year bands' variables, as in ``males_0_4`` to ``males_85_plus``."""

    males: str = "males"
    females: str = "females"

    @property
    def bands(self) -> list[str]:
        ages = [f"{age}_{age + 4 if age < LOWER[-1] else 'plus'}" for age in LOWER]
        return [f"{sex}_{band}" for sex in (self.males, self.females) for band in ages]

    @model_validator(mode="after")
    def _distinct(self) -> Self:
        if len(names := [name for _, name in self if name]) > len(set(names)):
            raise ValueError(f"'{max(names, key=names.count)}' is given twice, and each variable needs its own name")
        return self


class PopulationNames(BandNames):
    """``[blocks.population.variables]``: what the model calls each variable of the block."""

    net_migration: str = "net_migration"
    extra_immigration: str = "extra_immigration"
    fertility: str = "fertility"
    population: str = "population"
    births: str = "births"
    deaths: str = "deaths"
    immigration: str = "immigration"


class PopulationSpec(Settings):
    variables: PopulationNames = PopulationNames()
    life_expectancy: list[Years] = Field(min_length=2, max_length=2)
    """Life expectancy at birth of males and of females, in the base year."""
    mortality_doubles: float = Field(ge=4, le=15)
    """The years of age in which a death rate doubles."""
    mortality_falls: float = Field(ge=-5, le=10)
    """The fall in death rates, in per cent a year."""
    mother_age: float = Field(ge=15, le=45)
    mother_age_spread: float = Field(gt=0)
    boys: Share
    migrant_ages: list[Share] = Field(min_length=1, max_length=len(LOWER))
    """The share of migrants in each five-year band, from the youngest."""
    calibration_years: int = Field(gt=0, le=100)

    @model_validator(mode="after")
    def _shares_add_up(self) -> Self:
        if abs(sum(self.migrant_ages) - 1) > 1e-6:
            raise ValueError(f"migrant_ages add up to {sum(self.migrant_ages):g}, and must add up to 1")
        return self


def by_band(context: BlockContext, bands: Sequence[str], period: int) -> Array:
    """The variables of the bands as one array of (sex, band, draws, regions)."""
    cells = np.stack(np.broadcast_arrays(*(context.value(name, period) for name in bands)))
    return cells.reshape(2, len(LOWER), *cells.shape[1:])


def base_value(context: BlockContext, name: str, least: float = 0) -> Array:
    """A variable in the year before the first, to which a block is calibrated."""
    base = context.span.first - 1
    cells = np.broadcast_to(context.value(name, base)[:1], (1, len(context.regions)))
    if not (valid := cells[0] >= least).all():
        if not any(name in panel.variables for panel in context.vintage.panels):
            raise MissingSeriesError(f"{context.vintage.name} has no series '{name}'.", "Add it for the base year.")
        column = np.argmin(valid)
        fault = "has no value" if np.isnan(cells[0, column]) else "is negative"
        cause = f"{name} {fault} for {context.regions[column]} in {context.span.label(base)}, the base year."
        raise InputError(cause, "Correct the data, or start in another year.")
    return cells


def survivors(hazard: Array) -> Array:
    """The share of a cohort that reaches each age, with age on the last axis."""
    return np.asarray(np.exp(hazard - hazard.cumsum(axis=-1)))


class Population(Block):
    def __init__(self, table: Mapping[str, Any]) -> None:
        from scipy import optimize

        self.spec = spec = validate(PopulationSpec, table)
        self.names = names = spec.variables
        self.bands = names.bands
        self.reads = (names.net_migration, names.extra_immigration, names.fertility)
        self.writes = (names.population, names.births, names.deaths, names.immigration, *self.bands)
        shape = 2 ** (AGES / spec.mortality_doubles)

        def gap(log_level: float, years: float) -> float:
            return float(survivors(np.exp(log_level) * shape).sum() - 0.5 - years)

        self.hazard = np.outer(
            np.exp([optimize.brentq(gap, -40, 0, (years,)) for years in spec.life_expectancy]), shape
        )
        mothers = np.exp(-(((AGES + 1 - spec.mother_age) / spec.mother_age_spread) ** 2) / 2)
        self.mothers = mothers / mothers.sum()
        """The share of a woman's children that she bears in the year after each age."""
        alive = survivors(self.hazard)
        self.share_of_band = alive / np.add.reduceat(alive, LOWER, axis=1)[:, _BAND_OF]
        """Each single year's share of its five-year band, by sex."""
        bands = np.pad(spec.migrant_ages, (0, len(LOWER) - len(spec.migrant_ages))) / sum(spec.migrant_ages)
        self.migrants = (self.share_of_band * bands[_BAND_OF] / 2)[..., None, None]

    def _people(self, context: BlockContext, period: int) -> Array:
        """The data's bands in single years, scaled to the data's total."""
        people = by_band(context, self.bands, period)[:, _BAND_OF, :1] * self.share_of_band[..., None, None]
        return np.asarray(people * context.value(self.names.population, period)[:1] / people.sum(axis=(0, 1)))

    def _natural_change(self, people: Array, context: BlockContext, period: int) -> tuple[Array, Array]:
        """The births in a period, and the share of each sex and age that survives it."""
        trend = (1 - self.spec.mortality_falls / 100) ** (period - context.span.first + 1)
        births = np.tensordot(self.mothers, people[1], 1) * context.value(self.names.fertility, period)
        return births, np.exp(-self.hazard * trend)

    def _immigration(self, context: BlockContext) -> Array:
        """Net international migration: the recent growth that births, deaths and moves between regions leave over."""
        found, first = [], context.span.first
        for period in range(first - self.spec.calibration_years, first):
            people = self._people(context, period - 1)
            births, survival = self._natural_change(people, context, period)
            known = np.tensordot(survival, people, 2) + births + context.value(self.names.net_migration, period)
            found.append((context.value(self.names.population, period) - known)[:1])
        if not (complete := [gap for gap in found if np.isfinite(gap).all()]):
            cause = f"none of the {len(found)} years to {context.span.label(first - 1)} has the data to calibrate on."
            needed = f"{self.names.net_migration} and {self.names.fertility}"
            raise InputError(cause, f"Give {needed}, and the population by age a year before.")
        immigration = np.mean(complete, axis=0)
        context.assumptions.append(
            f"Net international migration is {immigration.sum():,.0f} thousand a year, before any "
            f"{self.names.extra_immigration}. It is the mean growth in {len(complete)} of the last {len(found)} years "
            "that births, deaths and moves between regions do not explain, so it includes moves from the rest of the "
            "United Kingdom."
        )
        context.tables["Calibrated net international migration"] = pd.DataFrame(
            {"Region": context.regions, "Thousands a year": immigration[0]}
        )
        return np.asarray(immigration)

    def start(self, context: BlockContext) -> Advance:
        if context.span.frequency != "annual":
            raise InputError(
                f"the population ages by years, and the data are {context.span.frequency}.", "Use annual data."
            )
        names = self.names
        ratio = (sum(base_value(context, name) for name in self.bands) / base_value(context, names.population))[0]
        if not abs(ratio[worst := np.argmax(abs(ratio - 1))] - 1) <= _MAX_GAP:
            cause = f"the age bands of {context.regions[worst]} add up to {ratio[worst]:.3g} times its population."
            raise InputError(cause, "Give every band, in thousands like the population.")
        spec, people = self.spec, self._people(context, context.span.first - 1)
        context.assumptions.append(
            f"Life expectancy starts at {spec.life_expectancy[0]:g} years for males and {spec.life_expectancy[1]:g} "
            f"for females, in every region. Death rates double with every {spec.mortality_doubles:g} years of age, "
            f"and fall by {spec.mortality_falls:g}% a year. Mothers' ages are normal, with mean {spec.mother_age:g} "
            f"and standard deviation {spec.mother_age_spread:g}, and {spec.boys:.1%} of babies are boys. Half of all "
            "migrants are male, and their shares by five-year band are "
            f"{', '.join(f'{share:g}' for share in spec.migrant_ages)}."
        )
        usual_immigration = self._immigration(context)

        def advance(period: int) -> dict[str, Array]:
            nonlocal people
            immigration = usual_immigration + context.value(self.names.extra_immigration, period)
            births, survival = self._natural_change(people, context, period)
            deaths, alive = np.tensordot(1 - survival, people, 2), people * survival[..., None, None]
            arrivals, births = np.broadcast_arrays(
                immigration + context.value(self.names.net_migration, period), births
            )
            people = self.migrants * arrivals
            people[:, 0] += np.multiply.outer([spec.boys, 1 - spec.boys], births)
            people[:, 1:] += alive[:, :-1]
            people[:, -1] += alive[:, -1]
            bands = (_IN_BAND @ people.reshape(2, len(AGES), -1)).reshape(-1, *people.shape[2:])
            if (emptied := bands < 0).any():
                if context.draws <= 1:
                    band, _, region = np.argwhere(emptied)[0]
                    cause = f"migration leaves {self.bands[band]} negative in {context.regions[region]}"
                    raise NumericalError(f"{cause} in {context.span.label(period)}.", "Check the size of the flows.")
                bands[:, emptied.any(axis=(0, 2))] = np.nan
            return dict(zip(self.writes, [bands.sum(axis=0), births, deaths, immigration, *bands], strict=True))

        return advance
