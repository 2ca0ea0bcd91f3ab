"""What a coefficient file records beside its estimates. In the JSON file these are all under the key ``extras``."""

from collections.abc import Iterable
from enum import StrEnum
from typing import Any, TypeVar

from pydantic import ConfigDict, Field

from housecon.errors import listing
from housecon.language.parameters import family_of
from housecon.language.spec import PriorSpec
from housecon.settings import Settings, validate


class MethodFacts(Settings):
    """Facts that only one method needs. Each family of methods defines its own subclass, in its own package."""

    model_config = ConfigDict(extra="ignore", allow_inf_nan=True)


M = TypeVar("M", bound=MethodFacts)


class WarningScope(StrEnum):
    """What a warning on an estimate casts doubt on. This decides which derived results repeat it."""

    ERROR = "error"
    """The estimate's variance, and so the error of every result that depends on the estimate."""
    PRINTED_ERROR = "printed_error"
    """Only the error that is printed. Results that use `CoefficientFile.full_uncertainty` are not affected."""
    TEST_OF_ZERO = "test_of_zero"
    """Only the test that the estimate is zero, whose t ratio has no standard distribution."""
    PRIOR = "prior"
    """The estimate is not from the data alone. Its error allows for that."""


class EstimateWarning(MethodFacts):
    """A few words that are printed beside some of the estimates."""

    text: str
    names: list[str]
    scope: WarningScope = WarningScope.ERROR
    refusal: str = ""
    """For `WarningScope.TEST_OF_ZERO`: the reason that a Wald test gives for having no p-value."""


OWN_PRIOR = "rests partly on a prior"
OTHERS_PRIORS = "shaped by priors on other coefficients"


class CovarianceCorrection(MethodFacts):
    """What the covariance lacks, where a method prints conventional errors that leave out some uncertainty."""

    replaced: list[str]
    """The estimates whose rows and columns of the covariance are set to zero before `values` are added."""
    values: list[list[float]]


class PriorEffect(MethodFacts):
    """A parameter as the data alone estimate it, and the share of the result's precision that priors supply."""

    estimate: float
    std_error: float | None = None
    share: float
    marked: bool = False
    """True if it has a prior, or if the priors of other parameters change its estimate or error materially."""


class Facts(Settings):
    """The facts that inference needs, whatever the method. Other keys are kept, and `of` reads a method's own."""

    model_config = ConfigDict(extra="allow", allow_inf_nan=True)

    errors: str = ""
    """The convention of the standard errors, in words. It is for printing only."""
    sandwich: bool = False
    effective_dof: dict[str, tuple[float, float]] = Field(default_factory=dict)
    """For a sandwich variance that is noisy or biased: its degrees of freedom, and its mean as a share of the truth."""
    joint_test_warning: str = ""
    """What to print beside a test of several restrictions, if such tests are known to miss their size."""
    inestimable: dict[str, int] = Field(default_factory=dict)
    """The estimates with no estimable error. The covariance omits them, so each is given the row that it would have."""
    invalid_errors: list[str] = Field(default_factory=list)
    """The estimates whose errors are printed by convention, but are not valid for inference."""
    covariance_correction: CovarianceCorrection | None = None
    warnings: list[EstimateWarning] = Field(default_factory=list)
    pooled_regions: list[str | float] = Field(default_factory=list)
    """The regions for which the model was written out, if their rows were pooled in one equation."""
    priors: dict[str, PriorSpec] = Field(default_factory=dict)
    """The prior of each parameter that has one."""
    without_priors: dict[str, PriorEffect] = Field(default_factory=dict)
    """Every parameter as it is estimated with no priors. Empty if the model has none."""

    @property
    def shaped_by_priors(self) -> list[str]:
        return [name for name, effect in self.without_priors.items() if effect.marked]

    @property
    def cautions(self) -> list[str]:
        """The sentence on priors, if there are any, that every report made from these estimates must carry."""
        shares: dict[str, list[float]] = {}
        for name in (name for name in self.priors if name in self.without_priors):
            shares.setdefault(family_of(name), []).append(self.without_priors[name].share)
        spans = {name: dict.fromkeys(f"{end:.0%}" for end in (min(each), max(each))) for name, each in shares.items()}
        named = listing((f"{' to '.join(span)} of {name}" for name, span in spans.items()), 8)
        text = f"The coefficients are not from the data alone: priors supply {named}."
        return [f"{text} What rests on these is partly assumed, and is not evidence."] * bool(shares)

    def warn(
        self, text: str, names: Iterable[str], scope: WarningScope = WarningScope.ERROR, refusal: str = ""
    ) -> "Facts":
        """These facts, with one more warning on the named estimates, if there are any."""
        warning = EstimateWarning(text=text, names=[*map(str, names)], scope=scope, refusal=refusal)
        return self | Facts(warnings=[*self.warnings, warning]) if warning.names else self

    def warned(self, *scopes: WarningScope) -> set[str]:
        """The estimates that have a warning of one of these scopes, or by default of any."""
        return {name for each in self.warnings if each.scope in (scopes or WarningScope) for name in each.names}

    def unwarned(self, names: Iterable[str]) -> list[str]:
        """Those of the named estimates that have no warning yet."""
        warned = self.warned()
        return [name for name in names if name not in warned]

    def warnings_by_estimate(self) -> dict[str, list[str]]:
        found: dict[str, list[str]] = {}
        for warning in self.warnings:
            for name in warning.names:
                found.setdefault(name, []).append(warning.text)
        return found

    def of(self, kind: type[M]) -> M:
        """The facts that belong to one method, checked against its own class."""
        return validate(kind, self.model_extra or {}, "extras")

    def __or__(self, other: "Facts | MethodFacts") -> "Facts":
        """These facts, with all that were set in ``other`` added or replaced."""
        content: dict[str, Any] = {}
        for facts in (self, other):
            content |= facts.model_dump(exclude_unset=True, by_alias=True)
        return Facts.model_validate(content)
