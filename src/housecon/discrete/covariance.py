"""Sandwich covariances for the probit family: the inputs that `robust_errors` needs, computed from a likelihood."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from housecon.arrays import Array
from housecon.coefficients.facts import Facts
from housecon.discrete.kernels import marginal
from housecon.discrete.likelihood import LikelihoodPoint
from housecon.discrete.options import DiscreteOptions
from housecon.discrete.sample import Sample
from housecon.estimators.leverage import Leverage
from housecon.estimators.sandwich import FEW_CLUSTERS, Errors, Scheme, robust_errors

_LEAST_INFORMATION = 1e-4
"""A floor on a row's information, so that a row that is predicted almost surely still counts as an observation."""


def scoring_design(point: LikelihoodPoint) -> Array:
    """The regressors of Fisher scoring, one equation's rows after the other's, each times the root of its information.

    The regressor of rho is the first equation's generalised residual, as in Heckman's two steps.
    """
    indices, sample = point.indices, point.indices.sample
    method = sample.binding.model.spec.method
    blocks: list[Array] = []
    for jacobian, columns, index, seen in zip(
        indices.jacobians(point.theta), indices.columns, point.values, sample.seen, strict=True
    ):
        block = np.zeros((len(jacobian), len(point.theta) + point.free))
        block[:, columns] = jacobian
        if point.free and blocks:
            block[:, -1] = marginal(method, point.values[0], 2 * sample.outcomes[0] - 1).first[0][seen]
        information = -marginal(method, index[seen]).first[0] * marginal(method, index[seen], -1.0).first[0]
        block *= np.sqrt(sample.weights[seen] * np.maximum(information, _LEAST_INFORMATION))[:, None]
        blocks.append(block)
    return np.vstack(blocks)


def sandwich_errors(
    names: Sequence[str], influence: Array, design: Array, sample: Sample, options: DiscreteOptions
) -> Errors:
    """Robust or clustered errors. ``influence`` has a row per observation; ``design`` stacks each equation's rows."""
    count, kind = len(influence), options.errors
    owners = np.r_[np.arange(count), np.flatnonzero(sample.seen[-1])][: len(design)]
    if sample.clusters is not None:
        scheme = Scheme.clustered(sample.clusters[owners], options.cluster or "")
        scheme = replace(scheme, remedy='smaller clusters, such as households, or covariance = "robust"')
    else:
        scheme = Scheme("robust (sandwich)" if kind == "robust" else f"{kind.upper()} (sandwich)", owners)
    scale: Array | float = 1.0
    if kind == "hc1":
        scale = np.sqrt(count / max(count - len(names), 1))
    elif kind == "hc3":
        scale = Leverage(design).jackknife_scale()
    errors = robust_errors(names, np.pad(influence, ((0, len(design) - count), (0, 0))), design, scheme, scale)
    few = sample.clusters is not None and len(np.unique(sample.clusters)) < FEW_CLUSTERS
    if few and sample.binding.model.spec.method == "heckprobit":  # measured in docs/inference.md
        return replace(errors, facts=errors.facts | Facts(joint_test_warning="p may be too small: few clusters"))
    return errors
