"""The blocks that a model file can name, and the function that solves a model with or without them.

To add a block, subclass `housecon.simulator.blocks.Block` in a module of this package, and list it in `DYNAMIC`.
"""

from collections.abc import Mapping
from concurrent.futures import Executor
from functools import partial
from typing import Any

from housecon.blocks.cohorts import Population
from housecon.blocks.district_shock import Shock, run_shock
from housecon.blocks.districts import GEOGRAPHY
from housecon.blocks.households import Households
from housecon.coefficients.file import CoefficientFile
from housecon.data.dataset import Vintage
from housecon.errors import InputError, did_you_mean, listing
from housecon.simulator import experiment
from housecon.simulator.blocks import Block
from housecon.simulator.scenario import Scenario, load_scenario

DYNAMIC: Mapping[str, type[Block]] = {"population": Population, "households": Households}
"""The blocks that the simulator calls once a period."""
STATIC = {GEOGRAPHY: run_shock}
"""The blocks that have no periods, and solve their model file by themselves."""

read_scenario = partial(load_scenario, short_tables=tuple(STATIC))
"""Reads a scenario, in which ``[geography]`` may stand for ``[blocks.geography]``."""


def make_block(name: str, table: Mapping[str, Any]) -> Block:
    if name not in DYNAMIC:
        names = [*DYNAMIC, *STATIC]
        cause = "this block has no periods." if name in STATIC else "there is no such block."
        raise InputError(cause, f"{did_you_mean(name, DYNAMIC)}The blocks are {listing(names)}.")
    return DYNAMIC[name](table)


def is_static(files: Mapping[str, CoefficientFile]) -> bool:
    return any(name in STATIC for file in files.values() for name in file.resolved.spec.blocks)


def solve(
    files: Mapping[str, CoefficientFile], vintage: Vintage, scenario: Scenario, executor: Executor | None = None
) -> experiment.ExperimentResult | Shock:
    """The baseline and the scenario: over time, or as two equilibria if a file has a static block."""
    present = {name for file in files.values() for name in file.resolved.spec.blocks}
    for name in sorted(scenario.spec.blocks.keys() - present):
        remedy = f"{did_you_mean(name, present)}Remove the scenario's table for it."
        raise InputError(f"no model has [blocks.{name}].", remedy, scenario.origin)
    for name in present & STATIC.keys():
        return STATIC[name](files, vintage, scenario)
    return experiment.run(files, vintage, scenario, executor, make_block=make_block)
