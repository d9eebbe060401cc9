"""Bringing stored draws up to a later vintage of the data, or sampling again if they are stale."""

import math
import shutil
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.random import Generator

from comove.base.arrays import Array
from comove.base.errors import listing
from comove.base.periods import periods_in
from comove.base.ties import same_frequencies
from comove.models.bayes.model import Model
from comove.models.bayes.sampler import Sampler
from comove.models.bayes.signs import merge_aligned
from comove.models.bayes.spells import find_spells
from comove.models.bayes.spreads import surprises
from comove.models.bayes.start import start_from
from comove.models.interface import Problem
from comove.models.mcmc.chain import sample
from comove.models.mcmc.convergence import check_convergence
from comove.models.mcmc.rounds import in_rounds
from comove.models.mcmc.store import BATCH, DrawsFile, create_draws, open_draws
from comove.models.streams import Stream, generator
from comove.models.structure import Draws
from comove.settings.sampler import ChainSettings, SamplerSettings

SWEEPS = 10  # for each stored draw, on the new data
OLDEST_YEARS = 1
MOST_CHANGE = 0.3  # of a series: the mean square of its revisions, in standard deviations


def staleness(model: Model, problem: Problem) -> str | None:
    """Why a few sweeps would not bring the model's draws up to this panel, if they would not."""
    old, new = model.panel, problem.panel
    if not same_frequencies(model.ties, problem.ties):
        return "a series has changed its frequency"
    if len(new) - len(old) > periods_in(OLDEST_YEARS, old.index):
        return "they are over a year old"
    if len(new) < len(old):
        return "they rest on later data"
    later, earlier = new.reindex(old.index), old.notna()[::-1].cummax()[::-1]
    # A value that has gone, or has come inside the old span, counts as a whole deviation.
    squares = (((later - old) / old.std()) ** 2).mask(earlier & (later.isna() != old.isna()), 1.0)
    if len(revised := old.columns[squares.mean() > MOST_CHANGE]):
        return f"much of {listing(revised, 4)} has been revised"
    if model.extraordinary:
        prior = model.settings.priors.extraordinary
        spells = find_spells(surprises(new, problem.ties), new.index, prior).periods
        if (spells != _padded(model.priors.spells.periods, len(new))).any():
            return "the extraordinary periods have changed"
    return None


def _padded(values: Array, length: int, value: Any = 0) -> Array:
    return np.pad(values, (0, length - len(values)), constant_values=value)


def carried_on(model: Model, draw: Draws, horizon: int, rng: Generator) -> Draws:
    """A draw with further periods: its loadings, volatilities and outliers are simulated."""
    found = dict(draw)
    for name in (name for name, axes in model.dimensions.items() if "period" in axes):
        last, kind = draw[name][:, -1:], name.partition("_")[0]
        more = np.zeros((len(last), horizon))
        if name == "loadings" or name.endswith("log_volatility"):
            drift = draw["loading_drift" if name == "loadings" else f"{kind}_volatility_drift"]
            more = last + rng.normal(more, np.sqrt(drift)[:, None]).cumsum(axis=1)
        elif name.endswith("outlier_variance"):
            more = model.draw_outliers(kind, draw[f"{kind}_outlier_probability"], horizon, rng)
        elif name.endswith("trend"):
            more += last
        elif name == "period_scale":
            more += 1
        found[name] = np.concatenate([draw[name], more], axis=1)
    return found


def start_at(old: Model, new: Model, draw: Draws, rng: Generator) -> Draws:
    """A start for the new model, from a draw of the old. Their panels begin in the same period."""
    periods, errors = len(new.panel), np.zeros(old.missing.shape)
    errors[old.missing] = draw.get("missing_errors", [])
    longer = carried_on(old, draw, max(0, periods - len(old.panel)), rng)
    cut = {k: v[:, :periods] if "period" in old.dimensions[k] else v for k, v in longer.items()}
    start = start_from(new, cut) | {
        "errors": np.array([_padded(e[:periods], periods) for e in errors])
    }
    if new.robust:
        start["error_outlier_variance"] = cut["error_outlier_variance"]
    return start


def moved_to(model: Model, problem: Problem) -> Model:
    """The model on a panel for which its draws are not stale. Its priors stay."""
    spells, periods = model.priors.spells, len(problem.panel)
    spells = spells._replace(
        periods=_padded(spells.periods, periods), rough=_padded(spells.rough, periods, 1)
    )
    priors = replace(model.priors, spells=spells)
    return replace(model, panel=problem.panel, ties=problem.ties, priors=priors)


def updated(file: DrawsFile, model: Model, count: int, seed: int, horizon: int) -> Iterator[Draws]:
    """About `count` of the stored draws, each swept on the model's panel and carried on past it.

    A draw has the same random numbers at every vintage, so that less of a change is chance.
    """
    sampler = None
    for number, draw in enumerate(_spread(file, count)):
        rng, ahead = generator(seed, Stream.NOWCAST, number).spawn(2)
        start = start_at(cast(Model, file.model), model, draw, rng)
        sampler = sampler or Sampler(model, start, rng)
        sampler.rng, sampler.sweeps = rng, 0
        sampler.set(start)
        swept = {name: value[0] for name, value in sampler.draw(1, SWEEPS).items()}
        found = carried_on(model, swept, horizon, ahead)
        if model.extraordinary:  # past the data, w widens the shocks and does not move the mean
            scale = model.priors.spells.follow(swept["period_scale"][:, -1], horizon, ahead)
            found["widening"] = np.pad(scale**2, [(0, 0), (len(model.panel), 0)], constant_values=1)
        yield found


def _step(file: DrawsFile, count: int) -> int:
    return max(1, file.chains * file.kept // count)


def _spread(file: DrawsFile, count: int) -> Iterator[Draws]:
    step = _step(file, count)
    for index in range(file.chains):
        for first in range(0, file.kept, BATCH * step):
            batch = file.read(index, slice(first, min(first + BATCH * step, file.kept), step))
            for values in zip(*batch.values(), strict=True):
                yield dict(zip(batch, values, strict=True))


class Resampling(NamedTuple):
    """How the study's own chains were sampled and merged, which those on a vintage follow."""

    sampler: SamplerSettings
    rescale_factors: bool
    signs: dict[str, str]
    checkpoint_seconds: float = math.inf


def resample(problem: Problem, study_draws: Path, how: Resampling, count: int, path: Path) -> None:
    """Sample on a vintage, and store about `count` draws with the verdict on them all.

    The chains start from the study's own draws, and so in its mode.
    """
    model, folder = Model.of(problem), path.with_suffix("")
    chains = [folder / f"{number}.nc" for number in range(1, how.sampler.chains + 1)]

    def one_round(length: ChainSettings) -> dict[str, Any]:
        for number, chain in enumerate(chains, start=1):
            rng = generator(length.seed, Stream.CHAIN, number)
            with open_draws(study_draws) as file:
                draw = file.read((number - 1) % file.chains, file.kept - 1)
                sampler = Sampler(model, start_at(cast(Model, file.model), model, draw, rng), rng)
                origin = str(file.notes["checksum"])
            sample(sampler, length, number, origin, chain, how.checkpoint_seconds)
        merge_aligned(chains, folder / "posterior.nc", how.rescale_factors, how.signs)
        with open_draws(folder / "posterior.nc") as file:
            return check_convergence(file).of_round(length)

    verdict = in_rounds(how.sampler, one_round)[-1]
    notes = {key: verdict[key] for key in ("passed", "max_rhat", "message")}
    with open_draws(folder / "posterior.nc") as file:
        kept = file.chains * len(range(0, file.kept, _step(file, count)))
        with create_draws(path, file.model, [1], kept, notes) as output:
            for row, draw in enumerate(_spread(file, count)):
                output.write(0, row, {name: value[None] for name, value in draw.items()})
    shutil.rmtree(folder)
