"""One vintage's nowcast, and what moved it since the vintage before."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple, cast

import numpy as np
import pandas as pd

from comove.base.arrays import Array
from comove.base.errors import ComoveError
from comove.base.files import read_json
from comove.base.periods import following, parse_period, periods_in
from comove.base.progress import logger, progress
from comove.base.ties import same_frequencies
from comove.models.bayes.model import Model
from comove.models.bayes.news import aggregators, moments, split
from comove.models.bayes.update import Resampling, moved_to, resample, staleness, updated
from comove.models.interface import Mixture, Problem
from comove.models.mcmc.store import DrawsFile, open_draws
from comove.models.mcmc.summaries import BAND
from comove.models.scores import mixture_quantile

FORMAT_VERSION = 1  # of a vintage's record
# The window reaches this far back from the first period that is wanted: the most of the three.
WINDOW_PERIODS, WINDOW_YEARS, WINDOW_SPANS = 12, 1.5, 4
PERIOD_CODES = {12: "M", 4: "Q", 1: "Y"}  # by their number in a year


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
    """From draws that are not stale for the problem's panel. `before` is an earlier vintage."""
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
    """The last, the current and the next, and the rows in which they stand."""
    start = cast(pd.Period, parse_period(model.panel.index[0]))
    current = _label(model, target, str(pd.Period(date, start.freq)))
    periods = [current - 1, current, current + 1]
    return list(map(str, periods)), [
        period.asfreq(start.freq, "end").ordinal - start.ordinal for period in periods
    ]


def _news(
    model: Model, old: Array, new: Array, expected: Array, weight: Array, periods: list[str]
) -> pd.DataFrame:
    """A revision is expected to stay as it was. A value that goes takes its surprise with it."""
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
    """For the run in `folder`. A vintage is its date and its file, which `load` reads.

    The record names the `base`, the vintage that its draws were sampled on, if not the study's own.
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
