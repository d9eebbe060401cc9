"""Joining the chains' files into one posterior."""

from collections.abc import Sequence
from contextlib import ExitStack

from comove.base.errors import ComoveError
from comove.base.files import PathLike
from comove.base.progress import progress
from comove.models.bayes.model import Model
from comove.models.bayes.signs import align, reference_paths, turn_to_series
from comove.models.mcmc.store import batches, create_draws, describe, open_draws


def merge_chains(
    paths: Sequence[PathLike],
    target: PathLike,
    rescale_factors: bool = False,
    signs: dict[str, str] | None = None,
) -> None:
    """Write the chains side by side, with the signs aligned draw by draw.

    The file records how its variances are to be decomposed, so that all its readers agree.
    """
    with ExitStack() as stack:
        chains = [stack.enter_context(open_draws(path)) for path in paths]
        model, kept = chains[0].model, chains[0].kept
        for path, chain in zip(paths, chains, strict=True):
            chain.verify()
            same_model = describe(chain.model) == describe(model)
            if not (same_model and chain.model.panel.equals(model.panel) and chain.kept == kept):
                raise ComoveError(
                    f"{path} and {paths[0]} come from different data or settings. Delete the "
                    "chains and run again."
                )
        pieces = [(index, batch) for index in range(len(chains)) for batch in batches(0, kept)]
        if isinstance(model, Model):
            factors = (chains[index].draws["factors"][0, batch] for index, batch in pieces)
            everything = (chains[index].read(0, batch) for index, batch in pieces)
            reference = turn_to_series(
                model, reference_paths(model, factors), signs or {}, everything
            )
        notes = {
            "rescale_factors": rescale_factors,
            "sampler": chains[0].notes["sampler"],
            "platforms": sorted({name for chain in chains for name in chain.notes["platforms"]}),
            "acceptance": [chain.notes["acceptance"] for chain in chains],
        }
        with create_draws(target, model, list(range(1, len(chains) + 1)), kept, notes) as output:
            for index, batch in progress(pieces, len(pieces), "merging"):
                draws = chains[index].read(0, batch)
                if isinstance(model, Model):
                    draws = align(model, draws, reference)
                output.write(index, batch.start, draws)
