"""Loading a scenario, with the settings that it inherits from its base."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from housecon import shipped
from housecon.errors import InputError, listing, located
from housecon.settings import read_toml, validate
from housecon.simulator.scenario_spec import ScenarioSpec

MAX_BASES = 50
_BY_NAME = ("assume", "project", "impose", "terminal", "limits")
_OWN = {"version", "title", "run", "base", "change", "add_factor", "target"}
_SPAN = {"period", "horizon", "backtest"}


@dataclass(frozen=True)
class Scenario:
    spec: ScenarioSpec
    """The scenario's keys, with settings inherited from its base. Changes, add factors and targets are its own."""
    origin: str = "scenario"
    sha256: str = ""
    base: "Scenario | None" = None
    """The scenario whose outcome is this one's baseline."""

    @property
    def title(self) -> str:
        return self.spec.title or (f"Scenario: {Path(self.origin).stem}" if self.sha256 else "Simulation")

    @property
    def lineage(self) -> list["Scenario"]:
        """The scenario's bases, earliest first, and then the scenario itself."""
        return [*(self.base.lineage if self.base else ()), self]

    def with_settings(self, **keys: Any) -> "Scenario":
        """The scenario with these keys, as from the command line, in place of its own. None leaves a key alone."""
        given = validate(ScenarioSpec, {key: value for key, value in keys.items() if value is not None})
        own = self.spec.model_dump(include=_OWN, exclude_unset=True)
        return Scenario(validate(ScenarioSpec, _inherit(given, self.spec) | own), self.origin, self.sha256, self.base)


def overlay(table: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """``table`` with the keys of ``changes`` in place of its own, and likewise in each table within it."""
    nested = [
        key for key, value in changes.items() if isinstance(value, Mapping) and isinstance(table.get(key), Mapping)
    ]
    return {**table, **changes} | {key: overlay(table[key], changes[key]) for key in nested}


def _inherit(spec: ScenarioSpec, base: ScenarioSpec) -> dict[str, Any]:
    """The keys of ``base``, overridden by those of ``spec``. Notes and tables are merged; the period is replaced."""
    own = spec.model_dump(exclude_unset=True)
    taken = base.model_dump(exclude_unset=True, exclude=_OWN | (_SPAN if _SPAN & own.keys() else set()))
    joined = {key: taken[key] | own[key] for key in _BY_NAME if key in own and key in taken}
    joined |= {key: overlay(getattr(base, key), getattr(spec, key)) for key in ("blocks", "estimate")}
    replaced = {name for key in _BY_NAME for name in own.get(key, ())}
    joined["sources"] = {name: text for name, text in base.sources.items() if name not in replaced} | spec.sources
    return taken | own | joined | {"notes": [*base.notes, *spec.notes], "warnings": [*base.warnings, *spec.warnings]}


def _beside(name: str, folder: Path) -> str:
    """A path relative to the scenario's folder if there is such a file, else the name as written."""
    return str(folder / name) if shipped.existing(folder / name) else name


def load_scenario(
    scenario: "str | Path | Mapping[str, Any] | Scenario | None",
    within: tuple[Path, ...] = (),
    short_tables: tuple[str, ...] = (),
) -> Scenario:
    """A scenario from its path, its shipped name or a dictionary of its keys. None changes nothing.

    A table ``[NAME]`` that is among ``short_tables`` stands for ``[blocks.NAME]``.
    """
    if isinstance(scenario, Scenario):
        return scenario
    origin, digest, folder, content = "scenario", "", Path(), scenario or {}
    if not isinstance(content, Mapping):
        path = shipped.find(content)
        if path.resolve() in within:
            raise InputError("the scenario is its own base.", "Remove `base` from one of the files.", str(content))
        if len(within) > MAX_BASES:
            cause = f"the chain of scenarios, each the base of another, is past the limit of {MAX_BASES}."
            raise InputError(cause, "Gather their changes in fewer files.", str(content))
        origin, folder, within = str(content), path.parent, (*within, path.resolve())
        content, raw = read_toml(path)
        digest = hashlib.sha256(raw).hexdigest()
    with located(origin):
        spec = validate(ScenarioSpec, {key: value for key, value in content.items() if key not in short_tables})
        short = validate(ScenarioSpec, {"blocks": {key: content[key] for key in short_tables if content.get(key)}})
        spec = spec.model_copy(update={"blocks": overlay(short.blocks, spec.blocks)})
        if len(spans := [key for key in sorted(_SPAN) if getattr(spec, key)]) > 1:
            raise InputError(f"{listing(spans)} each give the period.", "Keep one of them.")
        if spec.models:
            spec = spec.model_copy(update={"models": [_beside(name, folder) for name in spec.models]})
        spec = spec.model_copy(update={"estimate": {_beside(n, folder): keys for n, keys in spec.estimate.items()}})
        if spec.base is None:
            return Scenario(spec, origin, digest)
        with located("base"):
            base = load_scenario(_beside(spec.base, folder), within, short_tables)
            if base.spec.target:
                raise InputError("a base cannot have targets.", "Write the change that meets them in its place.")
        return Scenario(validate(ScenarioSpec, _inherit(spec, base.spec)), origin, digest, base)
