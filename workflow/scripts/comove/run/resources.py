"""The memory and the time that jobs ask a cluster for."""

import csv
import os

from comove.run.runs import Run

SNAKEMAKE_MB = 600  # on Slurm, two of its processes stand over each job
COMPILING_MB = 900  # any job may be the first to need its machine code
READING_MB = 500  # the libraries, and the small kernels of the check
CORES = min(4, os.cpu_count() or 1)  # for a job that can use several
STRUCTURE_SWEEPS, SCORING_SWEEPS = 10_000, 12_000  # about, to find the factors and to score a mode
WIDE = 2e7  # cells times draws, from which the check is worth more cores


def panel_size(run: Run) -> tuple[int, int]:
    """Periods and series. Snakemake asks again when a job is about to start and the file exists."""
    try:
        with (run.folder / "panel.csv").open(encoding="utf-8", newline="") as stream:
            header, *rows = csv.reader(stream)
    except FileNotFoundError:
        return 0, 0
    return len(rows), len(header) - 1


def _most_draws(run: Run) -> int:
    sampler = run.study.sampler
    return sampler.chains * sampler.first.kept * (2 if sampler.draws == "auto" else 1)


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


def checking_threads(run: Run) -> int:
    periods, series = panel_size(run)
    return CORES if periods * series * _most_draws(run) > WIDE else 1
