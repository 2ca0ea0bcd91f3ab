"""Which panel of a vintage a model runs on, and what that panel lacks."""

from housecon.data import periods
from housecon.data.dataset import Panel, Vintage
from housecon.data.periods import Frequency
from housecon.errors import located
from housecon.language import dates
from housecon.language.model import Model
from housecon.language.resolve import PERIOD, REGION


def unsuitable(model: Model, panel: Panel, name: str) -> str:
    """How the panel's series ``name`` differs from the frequency or geography that the model is written for."""
    variable, spec = panel.variables[name], model.spec
    if spec.frequency and variable.frequency not in (spec.frequency, "undated"):
        return f"{variable.frequency}, not {spec.frequency}"
    if spec.geography and variable.geography not in (spec.geography, None, "regions"):
        return f"of {variable.geography} areas, not {spec.geography}"
    return ""


def _read(model: Model) -> list[str]:
    """The series that must come from the data, as no other model generates them."""
    return [name for name in model.needs() if name not in model.spec.generated]


def lacking(model: Model, panel: Panel) -> list[str]:
    """The series that the model needs and the panel does not have in a form that it can use."""
    faults = {name: name in panel.variables and unsuitable(model, panel, name) for name in _read(model)}
    return [f"{n} (here {fault})" if fault else n for n, fault in faults.items() if fault or n not in panel.variables]


def _common_span(model: Model, panel: Panel) -> tuple[Frequency, int, int] | None:
    dated = [v for name in _read(model) if periods.is_dated((v := panel.variables[name]).frequency)]
    spans = [index for variable in dated if len(index := variable.table.dropna(how="all").index)]
    return (dated[0].frequency, max(s[0] for s in spans), min(s[-1] for s in spans)) if spans else None


def dates_not_reached(model: Model, panel: Panel) -> list[str]:
    """The dates of the model's period dummies that lie outside the span that its series have in common."""
    roots = (equation.residual for equation in (*model.long_run, *model.equations))
    return dates.unreached(roots, *span) if (span := _common_span(model, panel)) else []


def knots_not_reached(model: Model, panel: Panel) -> list[str]:
    """The knots of the model's splines that come after the span that its series have in common."""
    if not (span := _common_span(model, panel)):
        return []
    knots = dict.fromkeys(knot for spline in model.scope.splines.values() for knot in spline.knots)
    return [knot for knot in knots if periods.locate(knot, span[0]) > span[2]]


def series_names(model: Model) -> list[str]:
    """Every name that the model gives to a series."""
    roots = [equation.residual for equation in model.identities]
    with located(f"{model.origin}, samples"):
        roots += map(model.scope.expression, model.spec.samples.values())
    return [*model.needs(), *model.variables(roots), REGION, PERIOD]


def panel_for(model: Model, vintage: Vintage) -> Panel:
    """The first panel that lacks nothing, or else the one that lacks least."""
    names = series_names(model)
    panels = (panel.with_case_of(names) for panel in (*vintage.panels, *vintage.records))
    return min(panels, key=lambda panel: len(lacking(model, panel)))
