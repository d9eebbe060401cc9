"""Joining the chains' files into one posterior, and then storing each draw once.

A lean chain's file keeps only its state, and what the merge turned. The rest is read from the
merged file, under a second name, since Snakemake deletes posterior.nc before it merges again.
"""

import json
import os
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path

import h5py
import numpy as np

from comove.base.arrays import Array
from comove.base.errors import ComoveError
from comove.base.files import PathLike, link, replacing
from comove.base.progress import progress
from comove.models.mcmc.store import (
    LENDERS,
    DrawsFile,
    create_draws,
    empty_file,
    is_long,
    open_draws,
)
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


def store_chains(run: Path, chains: Sequence[Path], merged: Path, lean: bool) -> None:
    """Make these chains' files lean, or whole again. Their draws and their dates stay the same."""
    with open_draws(merged) as posterior:
        name = str(LENDERS / f"merged-{posterior.notes['checksum']}.nc")
        if lean:
            link(merged, run / name)
        for index, path in enumerate(chains):
            lent = [name, index] if lean else None
            with open_draws(path) as chain:
                if chain.notes.get("lent") == lent:
                    continue
                dated, notes = path.stat(), chain.notes | {"lent": lent}
                if lean:
                    _write_lean(chain._replace(notes=notes), posterior, index)
                else:
                    _write_whole(chain._replace(notes=notes))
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


def _signs(chain: DrawsFile, posterior: DrawsFile, index: int, name: str) -> Array | None:
    """By which the merge multiplied each path. None if it has other values."""
    signs = np.ones(chain.draws[name].shape[1:-1], np.int8)
    for batch in chain.batches():
        own, merged = chain.draws[name][0, batch], posterior.draws[name][index, batch]
        signs[batch][np.signbit(own[..., 0]) != np.signbit(merged[..., 0])] = -1
        if not np.array_equal(own, merged * signs[batch][..., None]):
            return None
    return signs


def _write_lean(chain: DrawsFile, posterior: DrawsFile, index: int) -> None:
    """A chain is left as it is unless the merged file has every bit of it, but for signs."""
    held = {}  # what the merged file cannot give
    for name, axes in chain.model.dimensions.items():
        if is_long(axes):
            if (signs := _signs(chain, posterior, index, name)) is None:
                return
            if (signs < 0).any():
                held[name] = f"{name}_sign", signs
        elif not np.array_equal(own := chain.draws[name][0], posterior.draws[name][index]):
            held[name] = name, own
    path, left_out = Path(chain.path), chain.draws.keys() - held.keys()
    layout = chain.model, [int(path.stem)], chain.kept, len(chain.state)
    with replacing(path) as temporary:
        temporary.write_bytes(empty_file(*layout, None, left_out))
        with h5py.File(temporary, "r+", locking=False) as file:
            for key, values in held.values():
                file["posterior"][key][0] = values
            file["state/memory"][:] = chain.state[:]
            file.attrs["notes"] = json.dumps(chain.notes)
            file.flush()


def _write_whole(chain: DrawsFile) -> None:
    chain.verify()
    path, size = Path(chain.path), len(chain.state)
    with create_draws(path, chain.model, [int(path.stem)], chain.kept, chain.notes, size) as file:
        for batch in chain.batches():
            file.write(0, batch.start, chain.read(0, batch))
        file.state[:] = chain.state[:]
