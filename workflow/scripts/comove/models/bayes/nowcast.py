"""One vintage's nowcast, and the news that moved it since the last (Bańbura and Modugno 2014).

Given the loadings, volatilities, outliers and w, the factors, errors and trends are normal. So are
the values of a window of periods: a few common shocks, and a block for each series. Earlier data
bear on them only through the draw.
"""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple, cast

import numpy as np
import pandas as pd
from scipy.linalg import cho_factor, cho_solve

from comove.base.arrays import Array
from comove.base.errors import ComoveError
from comove.base.files import read_json
from comove.base.periods import following, parse_period, periods_in
from comove.base.progress import logger, progress
from comove.base.ties import same_frequencies, stretches
from comove.models.bayes.model import Model
from comove.models.bayes.update import Resampling, moved_to, resample, staleness, updated
from comove.models.interface import Mixture, Problem
from comove.models.mcmc.store import DrawsFile, open_draws
from comove.models.mcmc.summaries import BAND
from comove.models.mcmc.variance import stationary_covariance
from comove.models.scores import mixture_quantile
from comove.models.structure import Draws

FORMAT_VERSION = 1  # of a vintage's record
# The window reaches this far back from the first period that is wanted: the most of the three.
WINDOW_PERIODS, WINDOW_YEARS, WINDOW_SPANS = 12, 1.5, 4
PERIOD_CODES = {12: "M", 4: "Q", 1: "Y"}  # by their number in a year


class Moments(NamedTuple):
    """The mean and covariance of a window's values, each at its series' own frequency."""

    mean: Array  # [series, period]
    common: Array  # [series, period, shock]: their responses to the common shocks
    own: Array  # [series, period, period]: the rest of their covariance


class Split(NamedTuple):
    """A nowcast and its news. Axes: the window's series and periods, then the target's periods."""

    mean: Array  # given the new values
    variance: Array
    expected: Array  # of a value that came or went, given those that stayed
    weight: Array  # of that value's surprise, or of the revision of one that stayed


def aggregators(model: Model, first: int) -> Array:
    """The weights of a window's cells in its values, [series, value, cell]. Some rows are empty."""
    width = len(model.panel) - first
    found = np.zeros((model.panel.shape[1], width, width))
    for own, name in zip(found, model.panel, strict=True):
        for stretch, rows in stretches(model.panel.index, model.ties, name):
            back = np.arange(1 - len(stretch.weights), 1)
            rows = rows[rows + back[0] >= first, None] - first
            own[rows, rows + back] = stretch.weights
    return found


def moments(model: Model, draw: Draws, sums: Array) -> Moments:
    """The moments of the last periods given a draw, with `sums` from `aggregators`."""
    size, width, _ = sums.shape
    window, (series, factor) = slice(-width, None), model.pairs
    scale = draw["period_scale"][0, window, None] if model.extraordinary else 1.0
    factors = _responses(model, draw, "factor", width)
    common = np.zeros((size, len(factors), *factors.shape[1:]))
    loadings = draw["loadings"][:, window] if model.drifting else draw["loadings"][:, None]
    common[series, factor] = scale * loadings[..., None] * factors[factor]
    own = scale * _responses(model, draw, "error", width)
    level = draw.get("intercept", np.zeros(size))
    if model.trending:  # from its drawn level at the window's start
        level, prior, walk = draw["trend"][:, -width], model.priors.trend, np.tri(width)[:, 1:]
        common = np.concatenate([common, prior.weights[..., None, None] * walk], axis=3)
        own = np.concatenate([own, prior.own[:, None, None] * walk], axis=2)
    own, common = sums @ own, sums @ common.transpose(0, 2, 1, 3).reshape(size, width, -1)
    return Moments(sums.sum(axis=2) * level[:, None], common, own @ own.mT)


def _responses(model: Model, draw: Draws, kind: str, width: int) -> Array:
    """The responses of each factor or error to independent unit shocks, [item, period, shock]."""
    count = model.membership.shape[kind == "factor"]
    ar, variance = draw.get(f"{kind}_ar", np.empty((count, 0))), np.ones((count, width))
    if kind == "error":
        variance *= draw["error_variance"][:, None]
    if model.stochastic:
        variance *= np.exp(2 * draw[f"{kind}_log_volatility"][:, -width:])
    if kind == "error":
        variance += model.floor[:, None] ** 2
    lags = ar.shape[1]
    paths = np.zeros((count, lags + width, lags + width))
    paths[:, :lags, :lags] = np.linalg.cholesky(variance[:, :1, None] * stationary_covariance(ar))
    if model.robust:
        variance *= draw[f"{kind}_outlier_variance"][:, -width:]
    variance *= draw.get("widening", np.ones((1, width)))[:, -width:]
    for row in range(lags, lags + width):
        paths[:, row] = (ar[:, None, ::-1] @ paths[:, row - lags : row])[:, 0]
        paths[:, row, row] = np.sqrt(variance[:, row - lags])
    return paths[:, lags:]


def split(given: Moments, old: Array, new: Array, target: int, periods: list[int]) -> Split:
    """The nowcast from a new vintage, and the weight of each value that differs from the old.

    Both are [series, period], with NaN for no value. Values are first taken away, then revised,
    and then released.
    """
    was, now = ~np.isnan(old), ~np.isnan(new)
    changed = np.nonzero(was != now)
    series, period = np.r_[[target] * len(periods), changed[0]], np.r_[periods, changed[1]]
    # From all values to those that are of interest: the target's, then those that came or went.
    covariance = given.common @ given.common[series, period].T
    covariance[series, :, np.arange(len(series))] += given.own[series, period]
    gain = _solve(given, was & now, covariance)
    left = covariance[series, period] - np.tensordot(covariance, gain, ((0, 1), (0, 1)))
    before, after = (
        given.mean[series, period] + np.tensordot(np.nan_to_num(values - given.mean), gain)
        for values in (old, new)
    )

    wanted = np.arange(len(periods))
    weight, expected = gain[..., wanted], np.full(old.shape, np.nan)
    for present, means in (was, before), (now, after):
        own = len(periods) + np.flatnonzero(present[changed])
        cells = series[own], period[own]
        weight[cells] = np.linalg.solve(left[np.ix_(own, own)], left[np.ix_(own, wanted)])
        expected[cells] = means[own]
    mean = after[wanted] + (new[cells] - after[own]) @ weight[cells]
    variance = left[wanted, wanted] - (weight[cells] * left[np.ix_(own, wanted)]).sum(axis=0)
    return Split(mean, variance.clip(min=0), expected, weight)


def _solve(given: Moments, seen: Array, right: Array) -> Array:
    """The inverse of the seen values' covariance times `right`, by Woodbury's identity."""
    blocks = np.where(seen[:, :, None] & seen[:, None, :], given.own, np.eye(seen.shape[1]))
    whiten = np.linalg.inv(np.linalg.cholesky(blocks)) * seen[:, None, :]
    common, white = (whiten @ given.common)[seen], whiten @ right
    core = cho_factor(np.eye(common.shape[1]) + common.T @ common, check_finite=False)
    white[seen] -= common @ cho_solve(core, common.T @ white[seen], check_finite=False)
    return whiten.mT @ white


class Nowcast(NamedTuple):
    periods: list[str]
    density: Mixture  # [draw, period]
    news: pd.DataFrame  # a row for each of those periods and each value that changed


def nowcast(
    file: DrawsFile,
    problem: Problem,
    before: pd.DataFrame,
    target: str,
    date: str,
    count: int,
    seed: int,
) -> Nowcast:
    """The nowcast, and the news since the vintage `before`. The draws must not be stale."""
    model, index = moved_to(cast(Model, file.model), problem), problem.panel.index
    periods, rows = _target_periods(model, target, date)
    horizon = max(0, rows[-1] + 1 - len(index), len(before) - len(index))
    whole = replace(model, panel=model.panel.reindex(index.append(following(index, horizon))))
    longest = max((stretch.span for own in model.ties.values() for stretch in own), default=1)
    history = max(WINDOW_PERIODS, periods_in(WINDOW_YEARS, index), WINDOW_SPANS * longest)
    first = max(0, min(rows[0], len(index)) - history)
    sums, column = aggregators(whole, first), list(model.panel).index(target)
    old, new = (own.reindex(whole.panel.index).to_numpy().T for own in (before, model.panel))
    inside = [np.where(sums.any(axis=2), own[:, first:], np.nan) for own in (old, new)]
    wanted = [row - first for row in rows]
    if rows[0] < first or not sums[column, wanted].any(axis=1).all():
        raise ComoveError(
            f"The vintage of {date} has {target} at another frequency in {periods[0]}, or starts "
            "too late for it. Check the date in the file's name, and data.sample."
        )

    densities, expected, weight = [], np.zeros(old.shape), np.zeros((*old.shape, len(rows)))
    for draw in progress(updated(file, model, count, seed, horizon), count, "updating the draws"):
        own = split(moments(model, draw, sums), inside[0], inside[1], column, wanted)
        densities.append((own.mean, own.variance))
        expected[:, first:] += own.expected
        weight[:, first:] += own.weight
    expected[:, :first] = np.nan
    mean, variance = np.array(densities).transpose(1, 0, 2)
    known = ~np.isnan(new[column, rows])
    mean[:, known], variance[:, known] = new[column, rows][known], 0
    news = _news(whole, old, new, expected / len(mean), weight / len(mean), periods)
    return Nowcast(periods, Mixture(mean, variance), news)


def _label(model: Model, name: str, label: str) -> pd.Period:
    """The period, at a series' own frequency, that ends with this one of the panel."""
    spans = [own.span for own in model.ties.get(name, []) if own.first <= label]
    span = spans[-1] if spans else model.ties[name][0].span if name in model.ties else 1
    period = cast(pd.Period, parse_period(label))
    return period.asfreq(PERIOD_CODES[periods_in(1, model.panel.index) // span])


def _target_periods(model: Model, target: str, date: str) -> tuple[list[str], list[int]]:
    """The target's last, current and next period, and the rows in which they stand."""
    start = cast(pd.Period, parse_period(model.panel.index[0]))
    current = _label(model, target, str(pd.Period(date, start.freq)))
    periods = [current - 1, current, current + 1]
    return list(map(str, periods)), [
        period.asfreq(start.freq, "end").ordinal - start.ordinal for period in periods
    ]


def _news(
    model: Model, old: Array, new: Array, expected: Array, weight: Array, periods: list[str]
) -> pd.DataFrame:
    """A row for each target period and changed value, with the change's impact.

    A revision is expected to stay as it was. A value that goes takes its surprise with it.
    """
    cells = np.nonzero((old != new) & ~(np.isnan(old) & np.isnan(new)))
    was, now, usual = old[cells], new[cells], expected[cells]
    names, labels = model.panel.columns[cells[0]], model.panel.index[cells[1]]
    change = np.where(np.isnan(now), usual, now) - np.where(np.isnan(was), usual, was)
    table = pd.DataFrame(
        {
            "series": names,
            "period": [str(_label(model, *cell)) for cell in zip(names, labels, strict=True)],
            "kind": np.where(np.isnan(was), "release", "revision"),
            "expected": np.where(np.isnan(was), usual, was),
            "actual": now,
        }
    )
    return pd.concat(
        table.assign(target_period=period, weight=own, impact=own * np.nan_to_num(change))
        for period, own in zip(periods, weight[cells].T.round(12) + 0.0, strict=True)
    )


def nowcast_record(
    folder: Path,
    load: Callable[[str], Problem],
    vintage: list[str],
    previous: list[str] | None,
    target: str,
    draws: int,
    how: Resampling,
    stop: bool,
) -> dict[str, Any]:
    """One vintage's nowcast and news as JSON, for the run in `folder`.

    A vintage is its date and its file, which `load` reads. The record names the `base`, the
    vintage that its draws were sampled on, if not the study's own.
    """

    def stored(base: list[str] | None) -> Path:
        path = folder / "nowcast" / f"{base[0]}.nc" if base else folder / "posterior.nc"
        if base and not path.exists():
            resample(load(base[1]), folder / "posterior.nc", how, draws, path)
        return path

    passed = read_json(folder / "convergence.json")["passed"]
    if stop and not passed:
        raise ComoveError("No nowcast is made, as the study's draws failed their check.")
    own, date = load(vintage[1]), vintage[0]
    before = load(previous[1]) if previous else own
    base = read_json(folder / "nowcast" / f"{previous[0]}.json")["base"] if previous else None
    with open_draws(stored(base)) as file:
        stale = staleness(cast(Model, file.model), own)
    if stale:
        logger.warning("The draws are too stale for %s, as %s. Sampling again.", date, stale)
        base = vintage
        (folder / "nowcast" / f"{date}.nc").unlink(missing_ok=True)
    with open_draws(stored(base)) as file:
        passed = file.notes.get("passed", passed)
        if not passed and stop:
            raise ComoveError(
                f"On the vintage of {date}: {file.notes['message'].splitlines()[0]} Raise "
                "sampler.draws or sampler.budget, or set convergence.on_failure to warn."
            )
        old = before.panel if same_frequencies(before.ties, own.ties) else own.panel
        found = nowcast(file, own, old, target, date, draws, how.sampler.seed)
    table = pd.DataFrame({"period": found.periods, "mean": found.density.mean.mean(axis=0)})
    table = table.assign(**{k: mixture_quantile(found.density, at) for k, at in BAND.items()})
    record = {"format_version": FORMAT_VERSION, "vintage": date, "base": base, "stale": stale}
    return record | {"passed": passed, "nowcast": _records(table), "news": _records(found.news)}


def _records(table: pd.DataFrame) -> dict[Any, Any]:
    return table.astype(object).where(table.notna(), None).to_dict("list")
