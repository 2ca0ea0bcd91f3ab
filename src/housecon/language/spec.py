"""The keys of a model file, as validated tables. `housecon.language.model` gives them their meaning."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from housecon.data.periods import Frequency
from housecon.settings import Label, Settings, Versioned

RHO = "rho"
"""The name that model files give to the correlation between two equations' errors."""


class CoefficientsSpec(Settings):
    common: list[str] = Field(default_factory=list)
    terms: list[str] = Field(default_factory=list)
    """Common coefficients with any names, even those of series. Equations write them in braces."""
    regional: list[str] = Field(default_factory=list)
    grouped: dict[str, dict[str, list[Label]]] = Field(default_factory=dict)
    """For each coefficient, the regions of each group."""
    fixed: dict[str, float | dict[str, float]] = Field(default_factory=dict)
    start: dict[str, float] = Field(default_factory=dict)
    dropped: list[str] = Field(default_factory=list)
    """The coefficients that a reduction dropped to reach this model, whose standard errors are thus optimistic."""


class PriorSpec(Settings):
    mean: float
    sd: float = Field(gt=0)
    source: str = ""
    sample: str = ""
    """The periods from which the prior was estimated, if it was."""


def _prior(value: object) -> object:
    if isinstance(value, Mapping | PriorSpec):
        return PriorSpec.model_validate(value)
    if not isinstance(value, str) or value != "published":
        raise ValueError('a prior is { mean = 1.6, sd = 0.2 } or "published"')
    return value


class EquationSpec(Settings):
    formula: str
    regions: list[Label] | None = None
    solves: str | None = None
    sample: str | None = None
    simulated: bool = True
    """False for an equation that is only fitted, such as one whose left side is a lead."""
    add_factor: str | None = None
    shift: str | None = None


Formula = Annotated[EquationSpec, BeforeValidator(lambda v: {"formula": v} if isinstance(v, str) else v)]
OneOrMore = Annotated[list[str], BeforeValidator(lambda v: [v] if isinstance(v, str) else v)]


class GeneratedSpec(Settings):
    """A series that another model estimates."""

    model: str = Field(min_length=1)
    """A model file beside this one, or a shipped name."""
    define: str | None = None
    """The definition in that model; by default, the one of the series' own name."""


Generated = Annotated[GeneratedSpec, BeforeValidator(lambda v: {"model": v} if isinstance(v, str) else v)]


class DiagnosticsSpec(Settings):
    lags: int | None = Field(default=None, ge=1, le=100)
    """The number of lags in the Breusch-Godfrey and ARCH tests."""
    forecast: int | None = Field(default=None, ge=1)
    break_at: Label | None = Field(default=None, alias="break")
    unit_root_lags: int | None = Field(default=None, ge=0)
    horizon: int = Field(default=20, ge=1, le=1_000)
    drivers: OneOrMore = Field(default_factory=list)
    """Expressions that long runs and step responses treat as variables of their own."""


class ModelSpec(Versioned):
    title: str = ""
    source: str = ""
    notes: OneOrMore = Field(default_factory=list)
    untranslated: list[str] = Field(default_factory=list)
    """Lines that an import could not translate. While any remain, the model is incomplete and is refused."""
    method: str | None = None
    run: bool = True
    """False keeps the model out of ``housecon run``, ``update`` and the demo. Commands that name it still work."""
    sample: str | None = None
    samples: dict[str, str] = Field(default_factory=dict)
    """Conditions on the data, which ``sample`` may name."""
    gaps: Literal["refuse", "drop"] = "refuse"
    frequency: Frequency | None = None
    geography: str | None = None
    """This and ``frequency`` describe the data that the model is written for. Other data are refused."""
    regions: list[Label] | None = None
    published: str | None = None
    """A coefficient file, beside the model, to set the estimates against."""
    boundaries: str | None = None
    """A GeoJSON or TopoJSON file, beside the model, for maps."""
    coefficients: CoefficientsSpec = CoefficientsSpec()
    define: dict[str, str] = Field(default_factory=dict)
    generated: dict[str, Generated] = Field(default_factory=dict)
    equations: dict[str, Formula] = Field(default_factory=dict)
    identities: dict[str, Formula] = Field(default_factory=dict)
    long_run: dict[str, Formula] = Field(default_factory=dict)
    error_correction: dict[str, str] = Field(default_factory=dict)
    weights: dict[str, dict[str, Any]] = Field(default_factory=dict)
    priors: dict[str, Annotated[PriorSpec | Literal["published"], BeforeValidator(_prior)]] = Field(
        default_factory=dict
    )
    options: dict[str, Any] = Field(default_factory=dict)
    """Validated by the method, which alone knows what it takes."""
    blocks: dict[str, dict[str, Any]] = Field(default_factory=dict)
    """Validated by the simulator: arithmetic that equations cannot express."""
    diagnostics: DiagnosticsSpec = DiagnosticsSpec()
    tests: dict[str, OneOrMore] = Field(default_factory=dict)
    derived: dict[str, str] = Field(default_factory=dict)
    signs: dict[str, Literal["+", "-"]] = Field(default_factory=dict)
    labels: dict[str, str] = Field(default_factory=dict)
    """What each coefficient or variable is, in words."""
    proxies: dict[str, str] = Field(default_factory=dict)
