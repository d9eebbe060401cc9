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
# From `benchmarks/sizes.py`. The first three are for each path that a series has, and each period.
SWEEP_SECONDS, DRAW_SECONDS, DRAW_BYTES = 2.2e-8, 3e-7, 1.2
RUN_SECONDS, TABLE_BYTES = 30, 1500  # to start the jobs and draw the figures; for each cell


class Work(NamedTuple):
    """What is to be sampled in a run."""

    run: Run
    length: ChainSettings
    chains: int
    scouting: bool


def _paths(run: Run) -> float:
    """The random walks that a series has, on average. Factors yet to be found count as one."""
    model, series = run.study.model, run.project.shape(run.name)[1]
    loadings = float(model.factors) if isinstance(model.factors, int) else 1.0
    if isinstance(model.factors, dict):
        sizes = (
            len(run.study.groups.get(group, range(series))) for group in model.factors.values()
        )
        loadings = sum(sizes) / series
    if Offer.KNOWN_FACTORS in run.offers:
        return loadings + 1
    others = (model.volatility == "stochastic") + (model.trend == "drifting")
    return loadings * (model.loadings == "drifting") + others


def foresee(works: list[Work], results: Path, cores: int) -> str:
    """In words, what they will take. Raises ComoveError if the disk is too small for it."""
    seconds = kept = passing = held = 0.0
    for run, length, chains, scouting in works:
        cells, paths, scouts = math.prod(run.project.shape(run.name)), _paths(run), run.study.scouts
        sweeps = chains * length.sweeps + scouting * scouts.count * scouts.sweeps
        draws = run.study.sampler.chains * length.kept
        seconds += RUN_SECONDS + cells * (1 + paths) * (
            sweeps * SWEEP_SECONDS + draws * DRAW_SECONDS
        )
        each = cells * paths * DRAW_BYTES
        kept += each * (draws + scouting * scouts.count * SCOUT_DRAWS) + cells * TABLE_BYTES
        passing = max(passing, each * draws)  # while they are merged, the draws are there twice
        files = (path.stat() for path in run.folder.glob("chains/.saved/*.nc"))
        held += sum(file.st_size for file in files)
    cores = min(cores, sum(work.chains for work in works))
    words = (
        f"This should take about {duration(seconds / cores)} on {counted(cores, 'core')}, and "
        f"{_size(kept)} of disk ({_size(kept + passing)} for a while)."
    )
    there = next(filter(Path.exists, (results.absolute(), *results.absolute().parents)))
    if (free := shutil.disk_usage(there).free) + held < kept + passing:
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
    cells = math.prod(run.project.shape(run.name))
    return cells * _most_draws(run) > WIDE
