"""The panel that a simulation reads, and whether it is of the kind that the files are for."""

from collections.abc import Collection, Sequence, Set
from dataclasses import replace

from housecon.coefficients.file import CoefficientFile
from housecon.coefficients.generated import with_recorded_series
from housecon.data import geography, periods
from housecon.data.dataset import Panel, Vintage
from housecon.data.geography import GEOGRAPHIES
from housecon.errors import InputError, MissingSeriesError, did_you_mean, listing
from housecon.language import nodes, panel_choice
from housecon.language.grid import Grid
from housecon.language.model import Equation


def _misfit(file: CoefficientFile, panel: Panel, name: str) -> str:
    """How a series differs in frequency or geography from the data that the file is for; empty if it does not."""
    variable = panel.variables[name]
    if periods.is_dated(file.frequency) and variable.frequency not in (file.frequency, "undated"):
        if {file.frequency, variable.frequency} != {"annual", "numbered"}:
            return f"{variable.frequency}, not {file.frequency}"
    elif len({file.geography, variable.geography} & GEOGRAPHIES.keys()) > 1:
        return f"of {variable.geography} areas, not {file.geography}"
    return panel_choice.unsuitable(file.resolved, panel, name)


def best_panel(vintage: Vintage, files: Collection[CoefficientFile], names: Sequence[str]) -> Panel:
    def usable(panel: Panel) -> int:
        return sum(not any(_misfit(file, panel, n) for file in files) for n in panel.variables.keys() & names)

    written = [*names, *(name for file in files for name in panel_choice.series_names(file.resolved))]
    return max((with_recorded_series(panel.with_case_of(written), files) for panel in vintage.panels), key=usable)


def check_present(
    equations: Sequence[Equation], also: Sequence[str], given: Set[str], panel: Panel, period: str | None
) -> None:
    """Refuse series that are lacking altogether: exogenous ones, and those whose own past starts their equation."""
    solved = {equation.solves for equation in equations}
    names = [name for name in (*(name for e in equations for name, _ in e.reads), *also) if name not in solved]
    names += [e.solves for e in equations if any(name == e.solves and lag > 0 for name, lag in e.reads)]
    if lacking := [name for name in dict.fromkeys(names) if name not in given]:
        name, others = lacking[0], f" Also lacking: {listing(lacking[1:])}." * bool(lacking[1:])
        what = "no past to start from" if name in solved else f"no path for {period}" if period else "no path"
        raise MissingSeriesError(
            f"'{name}' has {what}: it is not a series in {panel.name}.{others}",
            f"{did_you_mean(name, panel.variables)}Add it to the data, "
            f"{'add a file with its equation, ' * (name not in solved)}"
            f"or give it a value in the scenario: [assume] {name} = 0.",
            series=lacking,
        )


def with_levels(panel: Panel, files: Collection[CoefficientFile]) -> Panel:
    """The panel, with every level that has a dummy added to its text variable, even if these data never use it."""
    variables = dict(panel.variables)
    for file in files:
        for text, levels in (pair for table in file.levels.values() for pair in table.items()):
            source = file.resolved.scope.expression(text)
            if source.op == "variable" and (old := variables.get(source.value[0])) and old.levels:
                variables[old.name] = replace(old, levels=tuple(dict.fromkeys([*old.levels, *map(str, levels)])))
    return replace(panel, variables=variables)


def lay_out(file: CoefficientFile, panel: Panel, series: Sequence[str]) -> Grid:
    """A grid of these series with one file's regions, weights and coefficients."""
    for name in series:
        if fault := _misfit(file, panel, name):
            remedy = "Use data of the kind that the model is for."
            raise MissingSeriesError(f"{name} in {panel.name} is {fault}.", remedy)
    try:
        grid = Grid(file.resolved, panel, map(nodes.variable, series)).at(file.values)
        fitted = [grid.regions[column] for column in grid.positions(file.regions)]
        if fitted and not file.resolved.spec.regions:  # An older file may list a total among its regions.
            fitted = list(geography.areas(fitted, grid.geography))
        grid.members = tuple(fitted) or grid.members
    except MissingSeriesError:
        raise
    except InputError as error:
        raise MissingSeriesError(error.cause, error.remedy, error.place) from None
    if not grid.dated:
        raise MissingSeriesError(
            f"{panel.name} has no periods to solve over.", "Give the table a column called period."
        )
    return grid
