"""Which series ``housecon run`` tests for exuberance."""

from housecon.data import periods
from housecon.data.dataset import BubbleTest, Panel, Vintage
from housecon.errors import InputError
from housecon.language.model import build_model
from housecon.language.resolve import PERIOD, REGION

DEFAULT_NAME = "real_prices"
DEFAULT = BubbleTest("log(hp / cpi)", "Real house prices", lag=1)
"""The test that runs unless a manifest replaces it. Its lag is the one that Yusupova et al. use."""


def choose(vintage: Vintage) -> dict[str, tuple[BubbleTest, Panel]]:
    """Each test that a manifest names, with its panel. The default comes first, unless a manifest has its name.

    The default runs on the panel with most prices, among those that name no test. Where no panel can feed it,
    it is kept only if there is no other test, so that the run can say what is lacking.
    """
    chosen: dict[str, tuple[BubbleTest, Panel]] = {}
    for panel in vintage.panels:
        for name, test in panel.bubble_tests.items():
            if name.casefold() in map(str.casefold, chosen):
                raise InputError(f"two tests are called exuberance.{name}.", "Rename one in its manifest.", panel.name)
            chosen[name] = test, panel
    if DEFAULT_NAME in chosen:
        return chosen
    others = [panel for panel in vintage.panels if not panel.bubble_tests]
    if usable := [panel for panel in others if not lacking(DEFAULT, panel)]:
        return {DEFAULT_NAME: (DEFAULT, max(usable, key=lambda panel: panel.variables["hp"].table.size)), **chosen}
    return chosen or {DEFAULT_NAME: (DEFAULT, min(others, key=lambda panel: len(lacking(DEFAULT, panel))))}


def _names(test: BubbleTest) -> list[str]:
    model = build_model({}, "exuberance")
    return [n for n in model.variables([model.scope.expression(test.series)]) if n not in (REGION, PERIOD)]


def basis(test: BubbleTest, panel: Panel) -> dict[str, object]:
    """The fields for the test's `Outcome` that its own files do not hold. The panel must have the test's series."""
    return {"geography": next(filter(None, (panel.variables[name].geography for name in _names(test))), None)}


def lacking(test: BubbleTest, panel: Panel) -> list[str]:
    """The series of the test that the panel does not have, or all of them if none has periods."""
    names = _names(test)
    held = [panel.variables[name] for name in names if name in panel.variables]
    if not any(periods.is_dated(variable.frequency) for variable in held):
        return names
    return [name for name in names if name not in panel.variables]
