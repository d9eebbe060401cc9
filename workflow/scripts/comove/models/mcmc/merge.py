"""Joining the chains' files into one posterior."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack

from comove.base.errors import ComoveError
from comove.base.files import PathLike
from comove.base.progress import progress
from comove.models.mcmc.store import DrawsFile, create_draws, open_draws
from comove.models.structure import Draws

Aligner = Callable[[list[DrawsFile]], Callable[[Draws], Draws]]
"""Looks over all the chains, and returns what brings a batch of their draws into line."""


def merge_chains(
    paths: Sequence[PathLike],
    target: PathLike,
    rescale_factors: bool = False,
    aligner: Aligner | None = None,
) -> None:
    """Write the chains side by side.

    The file records how its variances are to be decomposed, so that all its readers agree.
    """
    with ExitStack() as stack:
        chains = [stack.enter_context(open_draws(path)) for path in paths]
        model, kept = chains[0].model, chains[0].kept
        for path, chain in zip(paths, chains, strict=True):
            chain.verify()
            same_model = chain.model.described() == model.described()
            if not (same_model and chain.model.panel.equals(model.panel) and chain.kept == kept):
                raise ComoveError(
                    f"{path} and {paths[0]} come from different data or settings. Run again "
                    "with --forcerun chain, which keeps the draws that fit."
                )
        pieces = [(index, batch) for index, own in enumerate(chains) for batch in own.batches()]
        align = aligner(chains) if aligner else None
        notes = {
            "rescale_factors": rescale_factors,
            "sampler": chains[0].notes["sampler"],
            "platforms": sorted({name for chain in chains for name in chain.notes["platforms"]}),
            "acceptance": [chain.notes["acceptance"] for chain in chains],
        }
        with create_draws(target, model, list(range(1, len(chains) + 1)), kept, notes) as output:
            for index, batch in progress(pieces, len(pieces), "merging"):
                draws = chains[index].read(0, batch)
                output.write(index, batch.start, align(draws) if align else draws)
