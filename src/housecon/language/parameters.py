"""Declared coefficients, and the parameters that they stand for: ``b0`` is ``b0[GL]`` in London."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from housecon.arrays import Array
from housecon.errors import InputError, did_you_mean
from housecon.language.spec import CoefficientsSpec


def family_of(parameter: str) -> str:
    """``b0`` for ``b0[GL]``."""
    return parameter.partition("[")[0]


@dataclass(frozen=True)
class Parameters:
    spec: CoefficientsSpec

    def __post_init__(self) -> None:
        spec = self.spec
        for name, count in Counter([*spec.common, *spec.terms, *spec.regional, *spec.grouped]).items():
            if count > 1:
                raise InputError(f"'{name}' is declared twice.", "Declare it once.", "coefficients")
        for name, groups in spec.grouped.items():
            for region, count in Counter(region for group in groups.values() for region in group).items():
                if count > 1:
                    place = f"coefficients.grouped.{name}"
                    raise InputError(f"{region} is in two groups.", "Put it in one.", place)
        for name in [*spec.start, *spec.fixed]:
            if family_of(name) not in self.families:
                remedy = f"{did_you_mean(name, self.families)}Declare it, or remove its value."
                raise InputError(f"'{name}' is not a declared coefficient.", remedy, "coefficients")

    @cached_property
    def families(self) -> tuple[str, ...]:
        """The names that an expression can use, in the order declared."""
        spec = self.spec
        fixed = [name for name in spec.fixed if "[" not in name]
        return tuple(dict.fromkeys([*spec.common, *spec.terms, *spec.regional, *spec.grouped, *fixed]))

    @cached_property
    def words(self) -> tuple[str, ...]:
        """The families that an expression names by a plain word, and not in braces."""
        return tuple(name for name in self.families if name not in self.spec.terms)

    def rank(self, parameter: str) -> int:
        """A parameter's position in the order declared. Undeclared ones, such as those of dummies, come last."""
        ranks = self._ranks
        return ranks.get(parameter, ranks.get(family_of(parameter), len(ranks)))

    @cached_property
    def _ranks(self) -> dict[str, int]:
        return {family: index for index, family in enumerate(self.families)}

    @cached_property
    def fixed(self) -> dict[str, float]:
        """The imposed values, by parameter."""
        values: dict[str, float] = {}
        for name, value in self.spec.fixed.items():
            values |= {f"{name}[{r}]": v for r, v in value.items()} if isinstance(value, dict) else {name: value}
        return values

    def varies(self, family: str) -> bool:
        """Whether the coefficient differs by region."""
        spec = self.spec
        declared = family in spec.regional or family in spec.grouped or isinstance(spec.fixed.get(family), dict)
        return declared and family not in self.fixed

    def name(self, family: str, region: str) -> str | None:
        """The parameter that ``family`` stands for in a region; None in a region that is in none of its groups."""
        if not self.varies(family):
            return family
        if family not in self.spec.grouped:
            return f"{family}[{region}]"
        groups = self.spec.grouped[family]
        return next((f"{family}[{group}]" for group in groups if region in groups[group]), None)

    def by_region(self, family: str, values: Mapping[str, float | Array], regions: Sequence[str]) -> Array:
        """The coefficient's values, with regions on the last axis. A value may be an array of draws.

        It is zero in a region that is in none of its groups, and NaN where ``values`` lacks it.
        """
        names = [self.name(family, region) for region in (regions if self.varies(family) else regions[:1])]
        found = [0.0 if name is None else values.get(name, np.nan) for name in names]
        if any(isinstance(value, np.ndarray) for value in found):
            return np.stack(np.broadcast_arrays(*found), axis=-1)
        return np.array(found, dtype=float)

    def start(self, parameter: str) -> float | None:
        return self.spec.start.get(parameter, self.spec.start.get(family_of(parameter)))
