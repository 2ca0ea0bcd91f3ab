"""Random draws of the coefficients and the residuals, from the covariances in the files."""

from collections import Counter
from collections.abc import Mapping
from functools import lru_cache

import numpy as np
from scipy import special

from housecon.arrays import Array
from housecon.coefficients.facts import WarningScope
from housecon.coefficients.file import CoefficientFile
from housecon.coefficients.inference import critical_value, warnings_for
from housecon.errors import InputError, listing, located
from housecon.findings import Finding
from housecon.language import nodes
from housecon.simulator.blocks import Values
from housecon.simulator.relations import Relation
from housecon.simulator.system import SimulationModel


def _normal(covariance: Array, shape: tuple[int, ...], random: np.random.Generator) -> Array:
    """Normal draws, by the symmetric square root of the correlations, which is unique and exists even if singular."""
    deviations = np.sqrt(np.abs(np.diag(covariance)))
    scale = np.where(deviations > 0, deviations, 1.0)
    roots, vectors = np.linalg.eigh(covariance / np.outer(scale, scale))
    if roots.min(initial=0) < -1e-6:
        raise InputError(
            "a covariance matrix is not positive semi-definite.", "Correct it, or estimate the model again."
        )
    root = (vectors * np.sqrt(np.maximum(roots, 0))) @ vectors.T
    return np.asarray(random.standard_normal((*shape, len(covariance))) @ root * deviations)


@lru_cache(maxsize=1)  # Every batch of draws asks twice.
def _sample_sizes(system: SimulationModel, name: str) -> dict[str, tuple[int, float]]:
    """The observations and the degrees of freedom of each equation, by region, of a file that was estimated.

    A parameter that n equations or regions share takes 1/n of a degree of freedom from each.
    """
    file, uses = system.files[name], {}
    estimated = set(file.uncertainty()[0])
    for relation in (r for r in system.relations if r.part.name == name and file.kind == "estimated"):
        families, parameters = nodes.leaves([relation.equation.residual], "coefficient"), file.resolved.parameters
        for column in relation.columns.tolist():
            if not relation.identity and (label := relation.label(column)) in file.observations:
                uses[label] = estimated.intersection(parameters.name(f, relation.region(column)) for f in families)
    sharing = Counter(parameter for used in uses.values() for parameter in used)
    used_up = {label: sum(1 / sharing[parameter] for parameter in sorted(used)) for label, used in uses.items()}
    return {label: (file.observations[label], max(file.observations[label] - used_up[label], 1.0)) for label in uses}


def _widening(system: SimulationModel, name: str, parameters: list[str]) -> Array:
    """Factors that widen normal draws to the 90% band of Student's t. Draws from t's own tails would fail to solve.

    A standard error with no degrees of freedom, as from a weighted system, rests on residual variances that divide
    by T. It is given the degrees of freedom of the file's shortest equation.
    """
    given = {row.name: row.dof for row in system.files[name].coefficients}
    dof = np.array([given.get(parameter) for parameter in parameters], dtype=float)
    quantile = critical_value(dof, 0.1)
    if sizes := _sample_sizes(system, name):
        observations, least = min(sizes.values(), key=lambda size: size[1])
        quantile = np.where(np.isnan(dof), critical_value(least, 0.1) * np.sqrt(observations / least), quantile)
    return np.asarray(quantile / critical_value(np.nan, 0.1))


def coefficients(
    system: SimulationModel, values: Mapping[str, Values], count: int, random: np.random.Generator
) -> dict[str, Values]:
    """Each file's parameters, drawn independently of other files'. One with no standard error keeps its estimate."""
    drawn: dict[str, Values] = {}
    for name, file in system.files.items():
        names, covariance = file.full_uncertainty()
        with located(name):
            errors = _normal(np.nan_to_num(covariance).reshape(len(names), len(names)), (count,), random).T
        errors = errors * _widening(system, name, names)[:, None]
        drawn[name] = {
            **values[name],
            **{p: values[name][p] + e for p, e in zip(names, errors, strict=True) if p in values[name]},
        }
    return drawn


def without_error(file: CoefficientFile) -> list[str]:
    """The estimates that cannot be drawn, because their variance is unknown."""
    names, covariance = file.full_uncertainty()
    return [name for name, variance in zip(names, np.diag(covariance), strict=True) if np.isnan(variance)]


def perturbed(system: SimulationModel, values: Mapping[str, Values]) -> dict[str, Values]:
    """Two draws: the estimates, and the estimates with those of unknown variance moved by about 1%."""
    random, moved = np.random.default_rng(0), dict(values)
    for name, file in system.files.items():
        table = dict(values[name])
        for parameter in (p for p in without_error(file) if p in table):
            step = np.array([0, random.uniform(0.005, 0.015)]) * (np.abs(table[parameter]) + 1e-4)
            table[parameter] = table[parameter] + step
        moved[name] = table
    return moved


def _rows(relation: Relation) -> dict[int, int]:
    """The row of the file's residual covariance for each of the equation's regions that has one, by column."""
    matrix = None if relation.identity else relation.part.file.residual_covariance
    rows = {label: row for row, label in enumerate(matrix.names)} if matrix else {}
    return {c: rows[relation.label(c)] for c in relation.columns.tolist() if relation.label(c) in rows}


def shocks(system: SimulationModel, periods: int, count: int, random: np.random.Generator) -> dict[Relation, Array]:
    """Residuals that are correlated across a file's equations and regions, and independent over time.

    A file's variances are sums of squares over T, which are too small and are only estimates. So each draw has its
    own, the sum of squares over a chi-squared, and one step ahead a shock is Student's t as in a prediction interval.
    """
    found = {}
    for part in system.parts:
        if part.file.residual_covariance:
            with located(part.name):
                errors = _normal(part.file.residual_covariance.array(), (periods, count), random)
            sizes, quantiles = _sample_sizes(system, part.name), random.uniform(size=count)
            chi_squared = {dof: special.chdtri(dof, quantiles) for dof in {dof for _, dof in sizes.values()}}
            for row, label in enumerate(part.file.residual_covariance.names):
                if label in sizes:
                    errors[..., row] *= np.sqrt(sizes[label][0] / chi_squared[sizes[label][1]])
            for relation in (r for r in system.relations if r.part is part):
                if rows := _rows(relation):
                    found[relation] = np.zeros((periods, count, relation.width))
                    found[relation][..., list(rows)] = errors[..., list(rows.values())]
    return found


def caveats(system: SimulationModel, uncertainty: str) -> list[Finding]:
    """Warnings about the uncertainty that the draws leave out."""
    texts = []
    if uncertainty != "residuals":
        if names := [name for name, f in system.files.items() if not f.covariance and f.uncertainty()[0]]:
            texts.append(
                f"There are only standard errors in {listing(names)}, so correlations between the coefficients "
                "were ignored: the bands may be much too wide or too narrow."
            )
        for name, file in system.files.items():
            if unknown := without_error(file):
                texts.append(
                    f"The error of {listing(unknown, 6)} in {name} is not known, so any band that depends on it is "
                    "left empty. Estimate the model again, with another covariance if need be, or use "
                    'uncertainty = "residuals".'
                )
            drawn = file.uncertainty()[0]
            # Priors are reported with the file, and their error is in the draws.
            if warning := "; ".join(warnings_for(file, set(drawn) - set(unknown), [WarningScope.ERROR])):
                texts.append(f"The bands may be too narrow, as coefficients of {name} carry a warning ({warning}).")
            if exact := [r.name for r in file.coefficients if r.estimate and not r.fixed and r.name not in drawn]:
                texts.append(f"With no standard error, {listing(exact)} of {name} were not drawn.")
    if uncertainty != "coefficients":
        unshocked = [r.equation.name for r in system.relations if not r.identity and len(_rows(r)) < len(r.columns)]
        if unshocked:
            texts.append(
                f"The files give no residual variance for {listing(unshocked)}, so the bands omit those shocks."
            )
        for name, file in system.files.items():
            if file.residual_covariance and "weight" in file.resolved.spec.options:
                text = f"The shocks of {name} have the weighted mean variance of its residuals, so the bands"
                texts.append(f"{text} are too narrow if periods with small weights are more volatile, and recur.")
    return [Finding(text) for text in texts]
