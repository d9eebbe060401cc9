"""Choosing one of the two signs of each factor, which the likelihood leaves open (section 2.1)."""

from collections.abc import Callable, Iterable, Sequence
from typing import cast

import numpy as np

from comove.base.arrays import Array
from comove.base.files import PathLike
from comove.models.bayes.model import Model
from comove.models.mcmc.merge import merge_chains
from comove.models.mcmc.store import DrawsFile
from comove.models.structure import Draws
from comove.settings.base import refuse_unknown


def centred_ranks(paths: Array) -> Array:
    """Ranks along the last axis, less their mean. They turn with the path, and ignore outliers."""
    return paths.argsort().argsort() - (paths.shape[-1] - 1) / 2


def reference_paths(model: Model, batches: Iterable[Array]) -> Array:
    """A path for each factor to agree with, [factor, period], from draws [draw, factor, period].

    It is the first principal axis of the draws' ranks, which no change of their signs can move,
    turned so that it rises with the average rank of the factor's members.
    """
    moments = np.zeros((model.membership.shape[1], len(model.panel), len(model.panel)))
    for batch in batches:
        paths = centred_ranks(batch.transpose(1, 0, 2))
        moments += paths.transpose(0, 2, 1) @ paths
    axes = np.linalg.eigh(moments)[1][..., -1]
    ranks = (model.evened.rank() / (model.evened.count() + 1) - 0.5).fillna(0.0)
    averages = (ranks @ model.membership.astype(float)).to_numpy().T
    return np.where((axes * averages).sum(axis=1, keepdims=True) < 0, -axes, axes)


def turn_to_series(
    model: Model, reference: Array, signs: dict[str, str], batches: Iterable[Draws]
) -> Array:
    """The reference paths, turned so that the named series' loadings are positive on average."""
    labels = model.coordinates
    refuse_unknown("signs", list(signs), list(model.membership), "factor")
    for factor, name in signs.items():
        refuse_unknown(
            f"signs.{factor}", [name], list(model.panel.columns[model.membership[factor]])
        )
    pairs = zip(labels["loading_factor"], labels["loading_series"], strict=True)
    named = np.array([signs.get(factor) == series for factor, series in pairs])
    if not named.any():
        return reference
    sums = np.zeros(len(named))
    for batch in batches:
        sums += np.atleast_3d(align(model, batch, reference)["loadings"]).sum(axis=(0, 2))
    negative = np.bincount(model.pairs[1], named * sums) < 0
    return np.where(negative[:, None], -reference, reference)


def align(model: Model, draws: Draws, reference: Array) -> Draws:
    """Turn each draw's factors, with their loadings, towards the reference paths.

    A prior on the loadings that is not centred on zero settles the sign itself, so nothing turns.
    """
    if model.priors.loadings.mean.any():
        return draws
    sign = np.where((centred_ranks(draws["factors"]) * reference).sum(axis=2) < 0, -1.0, 1.0)
    signs = {"factors": sign, "loadings": sign[:, model.pairs[1]]}
    return {
        name: (value.T * signs[name].T).T if name in signs else value
        for name, value in draws.items()
    }


def merge_aligned(
    paths: Sequence[PathLike],
    target: PathLike,
    rescale_factors: bool = False,
    signs: dict[str, str] | None = None,
) -> None:
    """Join chains, with the signs aligned draw by draw."""

    def aligner(chains: list[DrawsFile]) -> Callable[[Draws], Draws]:
        model = cast(Model, chains[0].model)
        pieces = [(chain, batch) for chain in chains for batch in chain.batches()]
        factors = (chain.draws["factors"][0, batch] for chain, batch in pieces)
        everything = (chain.read(0, batch) for chain, batch in pieces)
        reference = turn_to_series(model, reference_paths(model, factors), signs or {}, everything)
        return lambda draws: align(model, draws, reference)

    merge_chains(paths, target, rescale_factors, aligner)
