"""The time, memory and disk that a run needs, and that its jobs ask a cluster for."""

import csv
import math
import os
import shutil
from pathlib import Path
from typing import NamedTuple

from comove.base.errors import ComoveError
from comove.base.files import shown
from comove.base.progress import duration
from comove.models.interface import Offer
from comove.report.words import counted
from comove.run.runs import Run
from comove.settings.sampler import SCOUT_DRAWS, ChainSettings

SNAKEMAKE_MB = 600  # on Slurm, two of its processes stand over each job
COMPILING_MB = 900  # any job may be the first to need its machine code
READING_MB = 500  # the libraries, and the small kernels of the check
CORES = min(4, os.cpu_count() or 1)  # for a job that can use several
STRUCTURE_SWEEPS, SCORING_SWEEPS = 10_000, 12_000  # about, to find the factors and to score a mode
WIDE = 8e7  # cells times draws, from which the series are worth sharing among jobs
# For an estimate, from `benchmarks/sizes.py`:
RUN_SECONDS = 30  # to start the jobs and draw the figures
SWEEP_SECONDS, DRAW_SECONDS = 2.2e-8, 3.3e-7  # for a cell, and again for each of its walks
WALK_BYTES, SERIES_BYTES, TABLE_BYTES = 1.2, 70, 1500  # of a step and a series in a draw; of a cell


class Work(NamedTuple):
    """What is to be sampled in a run."""

    run: Run
    length: ChainSettings
    chains: int
    scouting: bool


class Needs(NamedTuple):
    seconds: float  # of CPU time
    kept: float  # bytes
    passing: float  # those on top, while the merge has the draws twice


def _walks(run: Run, series: int) -> float:
    """The random walks that a series has, on average. Factors yet to be found count as one."""
    model, groups = run.study.model, run.study.groups
    loadings = float(model.factors) if isinstance(model.factors, int) else 1.0
    if isinstance(model.factors, dict):
        sizes = (len(groups[own]) if own in groups else series for own in model.factors.values())
        loadings = sum(sizes) / series
    if Offer.KNOWN_FACTORS in run.offers:
        return loadings + 1
    others = (model.volatility == "stochastic") + (model.trend == "drifting")
    return loadings * (model.loadings == "drifting") + others


def _needs(work: Work) -> Needs:
    study, panel = work.run.study, work.run.project.panel(work.run.name)
    (periods, series), scouts = panel.shape, study.scouts.count * work.scouting
    walks, draws = _walks(work.run, series), study.sampler.chains * work.length.kept
    sweeps = work.chains * work.length.sweeps + scouts * study.scouts.sweeps
    seconds = panel.size * (1 + walks) * (sweeps * SWEEP_SECONDS + draws * DRAW_SECONDS)
    singles = periods + panel.size - panel.count().sum()  # a factor, and the missing cells
    each = panel.size * walks * WALK_BYTES + series * SERIES_BYTES + 4 * singles
    kept = each * (draws + scouts * SCOUT_DRAWS) + panel.size * TABLE_BYTES
    return Needs(RUN_SECONDS + seconds, kept, each * draws)


def foresee(works: list[Work], results: Path, cores: int) -> str:
    """In words, what they will take. Raises ComoveError if the disk is too small for it."""
    needs, cores = list(map(_needs, works)), min(cores, sum(work.chains for work in works))
    seconds, kept = sum(own.seconds for own in needs), sum(own.kept for own in needs)
    most = kept + max(own.passing for own in needs)
    words = (
        f"This should take about {duration(seconds / cores)} on {counted(cores, 'core')}, and "
        f"{_size(kept)} of disk ({_size(most)} for a while)."
    )
    saved = (path for work in works for path in work.run.folder.glob("chains/.saved/*.nc"))
    there = next(filter(Path.exists, (results.absolute(), *results.absolute().parents)))
    if (free := shutil.disk_usage(there).free) + sum(path.stat().st_size for path in saved) < most:
        raise ComoveError(
            f"{words} The disk of {shown(results)} has only {_size(free)} free. Free some space, "
            "put the results on another disk, or keep fewer draws with sampler.draws and "
            "sampler.thin."
        )
    in_rounds = any(work.run.study.sampler.draws == "auto" for work in works)
    return words + " It takes longer if the check asks for another round." * in_rounds


def _size(count: float) -> str:
    return f"{count / 1e9:.1f} GB" if count >= 1e9 else f"{math.ceil(count / 1e6)} MB"


def panel_size(run: Run) -> tuple[int, int]:
    """Periods and series. Snakemake asks again when a job is about to start and the file exists."""
    try:
        with (run.folder / "panel.csv").open(encoding="utf-8", newline="") as stream:
            header, *rows = csv.reader(stream)
    except FileNotFoundError:
        return 0, 0
    return len(rows), len(header) - 1


def _most_draws(run: Run) -> int:
    return run.study.sampler.chains * run.study.sampler.first.kept


def sampling_minutes(run: Run, sweeps: int) -> int:
    """The allowance is a microsecond for each cell and sweep, after ten minutes to compile."""
    periods, series = panel_size(run)
    return 10 + int(periods * series * sweeps / 6e7)


def sampling_memory(run: Run, models: int = 1) -> int:
    """For so many models at once. A fold holds 100 draws, of a few values for each cell."""
    periods, series = panel_size(run)
    return SNAKEMAKE_MB + COMPILING_MB + models * periods * series // 100


def reading_memory(run: Run) -> int:
    """A job that goes through the draws holds some dozens of paths, and its tables."""
    periods, series = panel_size(run)
    values = _most_draws(run) * (100 + run.kind.paths_held * series) + 400 * series
    return int(SNAKEMAKE_MB + READING_MB + values * periods * 8 // 10**6)


def reading_minutes(run: Run) -> int:
    """The allowance is three microseconds for each cell and draw."""
    periods, series = panel_size(run)
    return 10 + int(periods * series * _most_draws(run) / 2e7)


def is_wide(run: Run) -> bool:
    """Whether its series are worth sharing among the jobs after sampling."""
    return run.project.panel(run.name).size * _most_draws(run) > WIDE
