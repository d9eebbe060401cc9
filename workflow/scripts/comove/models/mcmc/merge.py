"""Joining the chains' files into one posterior, and then storing each draw once.

A lean chain's file keeps only its state. Its draws are read from the merged file, under a second
name, since Snakemake deletes posterior.nc before it merges again. They then have their signs
aligned, which makes no difference to a later merge.
"""

import os
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path

import numpy as np

from comove.base.errors import ComoveError
from comove.base.files import PathLike, link
from comove.base.progress import progress
from comove.models.mcmc.store import LENDERS, DrawsFile, Lent, create_draws, open_draws
from comove.models.structure import Draws

Aligner = Callable[[list[DrawsFile]], Callable[[Draws], Draws]]
"""Looks over all the chains, and returns what brings a batch of their draws into line."""
SIGNED = ("factors", "loadings")  # all that it may change, and the second only with the first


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
                chain, turned = chains[index], _turned(chains[index], batch, align)
                for name in chain.draws:
                    if name in turned:
                        output.put(name, index, batch, turned[name])
                    else:
                        output.copy(chain, name, range(batch.start, batch.stop), index)


def _turned(chain: DrawsFile, batch: slice, align: Callable[[Draws], Draws] | None) -> Draws:
    """The signed unknowns of a batch in line, or nothing if they are so already."""
    if align:
        factors = chain.draws["factors"][0, batch]
        if not np.array_equal(align({"factors": factors})["factors"], factors):
            return align({name: chain.draws[name][0, batch] for name in SIGNED})
    return {}


def store_chains(run: Path, chains: Sequence[Path], merged: Path, lean: bool) -> None:
    """Make the chains of this merged file lean, or whole again. Their dates stay the same."""
    with open_draws(merged) as posterior:
        name = str(LENDERS / f"merged-{posterior.notes['checksum']}.nc")
        if lean:
            link(merged, run / name)
        for index, path in enumerate(chains):
            lender = [name, index] if lean else None
            with open_draws(path) as chain:
                if chain.notes.get("lent") == lender:
                    continue
                dated, notes = path.stat(), chain.notes | {"lent": lender}
                lent = {key: Lent(own, index, None) for key, own in posterior.draws.items() if lean}
                layout = chain.model, [int(path.stem)], chain.kept, notes, len(chain.state)
                with create_draws(path, *layout, lent) as file:
                    for key in () if lean else chain.draws:
                        file.copy(chain, key, range(chain.kept), 0)
                    file.state[:] = chain.state[:]
            os.utime(path, ns=(dated.st_atime_ns, dated.st_mtime_ns))
            link(path, run / LENDERS / path.name)


def drop_unused_lenders(run: Path) -> None:
    unused = set((run / LENDERS).glob("merged-*.nc"))
    for path in [*run.glob("chains/**/[0-9]*.nc"), *run.glob("rounds/*/chains/[0-9]*.nc")]:
        with suppress(ComoveError), open_draws(path) as chain:
            if lent := chain.notes.get("lent"):
                unused.discard(run / lent[0])
    for path in unused:
        path.unlink()
