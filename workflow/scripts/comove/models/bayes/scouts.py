"""Where chains start. Scouts, short chains from dispersed starts, look for modes to start in."""

from collections import Counter
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial, reduce
from itertools import repeat
from pathlib import Path
from typing import NamedTuple

import numpy as np

from comove.base.arrays import Array
from comove.base.files import PathLike, read_json, write_json
from comove.base.progress import progress
from comove.models.bayes.heldout import folds
from comove.models.bayes.model import Model
from comove.models.bayes.sampler import Sampler
from comove.models.bayes.start import STARTS, dispersed_start, start_from
from comove.models.mcmc.grouping import Shares, average_shares, group_chains, separation
from comove.models.mcmc.store import DrawsFile, NewFile, create_draws, open_draws, rounded
from comove.models.scores import difference_error
from comove.models.streams import Stream, generator
from comove.models.structure import Draws
from comove.settings.sampler import SCOUT_DRAWS, ChainSettings, ScoutSettings

FORMAT_VERSION = 1  # of scouts.json
FOLD_SWEEPS = 1500
CLEAR = 2.0  # standard errors, for one mode to be called better than another
HELD_SHOCK = 32.0  # the s² of a factor's shocks, while a scout is led through the spells
STRIDE = 7  # draws between two starts that are taken from one scout


class Mode(NamedTuple):
    """A group of scouts that ended in the same place."""

    number: int  # from 1, by how many scouts it has
    scouts: list[int]
    score: float | None = None  # the log predictive density of the held-out cells
    score_error: float | None = None  # of its difference from the best, or from the second best
    same_as: int | None = None  # a mode that it could not be told from in the folds


def start_scout(model: Model, seed: int, number: int) -> Sampler:
    rng = generator(seed, Stream.SCOUT, number)
    return Sampler(model, dispersed_start(model, rng), rng)


def lead_scout(scout: Sampler, sweeps: int) -> None:
    """Run the first sixth of a scout's `sweeps`, which ends with the spells put down to factors.

    When a group's series all jump in a spell, a chain may call each jump an outlier of its own,
    and take tens of thousands of sweeps to find the one common shock. So for a few sweeps the
    spells' errors are held ordinary and the factors' shocks large. What does not fit is undone.
    """
    model, spell = scout.model, scout.model.priors.spells.periods
    if not (model.robust and spell.any()):
        return
    held = {"error_outlier_variance": 1, "factor_outlier_variance": HELD_SHOCK}
    scout.advance(sweeps // 14 * 2 + 1)  # an odd sweep draws the factors before any outlier
    for _ in range(sweeps // 100):
        scout.set({name: np.where(spell, size, scout.get(name)) for name, size in held.items()})
        scout.advance(2)


def start_in_mode(model: Model, scouts: DrawsFile, members: list[int], index: int) -> Draws:
    """The last draw of each of a mode's scouts in turn, and then their earlier draws."""
    lap, place = divmod(index, len(members))
    return start_from(model, scouts.read(members[place] - 1, (-1 - STRIDE * lap) % scouts.kept))


def start_chain(model: Model, settings: ChainSettings, number: int, scout_sweeps: int) -> Sampler:
    rng = generator(settings.seed, Stream.CHAIN, number)
    if settings.scout is None:
        return Sampler(model, STARTS[settings.start](model, rng), rng)
    sampler = start_scout(model, settings.seed, settings.scout)
    lead_scout(sampler, scout_sweeps)
    sampler.advance(scout_sweeps - sampler.sweeps)
    sampler.rng = rng
    return sampler


def run_scouts(
    model: Model, settings: ScoutSettings, seed: int, path: PathLike, threads: int = 1
) -> None:
    """Write the second half of each scout as a chain of one file, with its signs as drawn."""
    numbers, thin = list(range(1, settings.count + 1)), settings.sweeps // (2 * SCOUT_DRAWS)
    notes = {"scouts": settings.model_dump(), "seed": seed}

    def settled(sampler: Sampler) -> Sampler:
        lead_scout(sampler, settings.sweeps)
        sampler.advance(settings.sweeps - SCOUT_DRAWS * thin - sampler.sweeps)
        return sampler

    def run(output: NewFile, pool: ThreadPoolExecutor, indices: range) -> None:
        """A few at a time, which bounds the memory. They start here, so only one compiles."""
        samplers = list(pool.map(settled, [start_scout(model, seed, i + 1) for i in indices]))
        for batch in output.batches():
            counts = repeat(batch.stop - batch.start)
            drawn = pool.map(Sampler.draw, samplers, counts, repeat(thin))
            for index, draws in zip(indices, drawn, strict=True):
                output.write(index, batch.start, rounded(model, draws))

    with (
        create_draws(path, model, numbers, SCOUT_DRAWS, notes) as output,
        ThreadPoolExecutor(threads) as pool,
    ):
        for index in progress(range(len(numbers)), len(numbers), "scouting"):
            if not index % threads:
                run(output, pool, range(index, min(index + threads, len(numbers))))


def score_modes(model: Model, scouts: DrawsFile, seed: int, threads: int = 1) -> list[Mode]:
    """The scouts' modes, the best first. With one there is nothing to choose, and no score."""
    shares = average_shares(model, scouts.draws, fine=True)
    groups = sorted(group_chains(shares), key=len, reverse=True)
    modes = [Mode(k, [index + 1 for index in group]) for k, group in enumerate(groups, start=1)]
    if len(modes) == 1:
        return modes
    with ThreadPoolExecutor(threads) as pool:
        held_out = pool.map(partial(_held_out, model, scouts, seed), modes)
        slabs, ended = zip(*progress(held_out, len(modes), "scoring"), strict=True)
    same = _same_modes(shares, groups, reduce(Shares.join, ended))
    order = best_first(slabs, list(map(len, groups)), same)
    return [
        modes[k]._replace(
            score=float(slabs[k].sum()),
            score_error=difference_error(slabs[k], slabs[order[1] if k == order[0] else order[0]]),
            same_as=same[k] + 1 if k in same else None,
        )
        for k in order
    ]


def best_first(slabs: Sequence[Array], scouts: list[int], same: dict[int, int]) -> list[int]:
    """The modes' indices by their scores, but for the first.

    That is the one with the most scouts, of those that do not score clearly below the highest.
    """
    order = sorted(range(len(slabs)), key=lambda k: (k in same, -slabs[k].sum()))
    found, top = Counter[int](), slabs[order[0]]
    for k, count in enumerate(scouts):
        found[same.get(k, k)] += count
    close = (k for k in order if (top - slabs[k]).sum() <= CLEAR * difference_error(slabs[k], top))
    best = max(close, key=found.__getitem__)
    return sorted(order, key=lambda k: k != best)


def _held_out(model: Model, scouts: DrawsFile, seed: int, mode: Mode) -> tuple[Array, Shares]:
    """The score of each slab, and the median of the folds' shares, which shows where they ended."""

    def start(blind: Model, rng: np.random.Generator, fold: int) -> Draws:
        return start_in_mode(blind, scouts, mode.scouts, fold)

    scores, shares = [], []
    for own, blind, kept in folds(model, start, seed, FOLD_SWEEPS):
        scores.append(own)
        shares.append(average_shares(blind, kept, fine=True))
    mean, variance = np.median([(own.mean, own.variance) for own in shares], axis=0)
    return np.sum(scores, axis=0), Shares([], mean, variance)


def _same_modes(scouts: Shares, groups: list[list[int]], ended: Shares) -> dict[int, int]:
    """The modes whose folds ended where another's did, each with that other, by their indices.

    Of modes that end together, the one that stays is the most found of those that did not move.
    """
    both, same = scouts.join(ended), dict[int, int]()
    for together in group_chains(ended):
        moved = {k: separation(both, groups[k], [len(scouts.mean) + k]).max() for k in together}
        stays = min(together, key=lambda k: (max(moved[k], 1), k))
        same |= {k: stays for k in together if k != stays}
    return same


def write_modes(modes: list[Mode], path: PathLike) -> None:
    write_json({"format_version": FORMAT_VERSION, "modes": [own._asdict() for own in modes]}, path)


def read_modes(path: PathLike) -> list[Mode]:
    return [Mode(**own) for own in read_json(path)["modes"]]


def start_in_best_mode(model: Model, folder: Path, seed: int, number: int) -> tuple[Sampler, str]:
    """Chain `number` of the run in `folder`, and a text for the draws that it starts from."""
    best = read_modes(folder / "scouts.json")[0]
    with open_draws(folder / "scouts.nc") as scouts:
        start = start_in_mode(model, scouts, best.scouts, number - 1)
        origin = f"{scouts.notes['checksum']} {best.scouts}"
    return Sampler(model, start, generator(seed, Stream.CHAIN, number)), origin
