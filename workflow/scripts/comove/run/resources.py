"""The memory and the time that jobs ask a cluster for."""

import csv
import os
import re
from pathlib import Path
from typing import Any

SNAKEMAKE_MB = 300  # on Slurm, two of its processes stand over each job
COMPILING_MB = 900  # any job may be the first to need its machine code
READING_MB = 500  # the libraries, and the small kernels of the check
CORES = min(4, os.cpu_count() or 1)  # for a job that can use several
WIDE = 2e7  # cells times draws, from which the check is worth more cores
CELLS_A_THREAD, SERIES_A_THREAD = 2500, 16
MOST_THREADS = 8  # for a chain: beyond that, it waits on the blocks that one thread draws

RENAMED = {
    r"tabulate_\w+": "decompose",
    r"draw_\w+": "figures",
    r"compare_(fits|variants|published)|revisions": "compare_runs",
    r"require_convergence": "check",
    r"report_page": "report",
    r"chain": "extend",
    r"diagnose": "steer",
}


def panel_size(folder: Path) -> tuple[int, int]:
    """Periods and series. Snakemake asks again when a job is about to start and the file exists."""
    try:
        with (folder / "panel.csv").open(encoding="utf-8", newline="") as stream:
            header, *rows = csv.reader(stream)
    except FileNotFoundError:
        return 0, 0
    return len(rows), len(header) - 1


def sampling_minutes(folder: Path, sweeps: int) -> int:
    """The allowance is a microsecond for each cell and sweep, after ten minutes to compile."""
    periods, series = panel_size(folder)
    return 10 + int(periods * series * sweeps / 6e7)


def sampling_memory(folder: Path) -> int:
    """A fold holds 100 draws at a time, of a few values for each cell."""
    periods, series = panel_size(folder)
    return SNAKEMAKE_MB + COMPILING_MB + periods * series // 100


def reading_memory(folder: Path, plan: dict[str, Any]) -> int:
    """A job that goes through the draws holds some dozens of paths, and its tables."""
    periods, series = panel_size(folder)
    values = plan["draws"] * (100 + plan["paths_held"] * series) + 400 * series
    return int(SNAKEMAKE_MB + READING_MB + values * periods * 8 // 10**6)


def reading_minutes(folder: Path, plan: dict[str, Any]) -> int:
    """The allowance is three microseconds for each cell and draw."""
    periods, series = panel_size(folder)
    return 10 + int(periods * series * plan["draws"] / 2e7)


def checking_threads(folder: Path, plan: dict[str, Any]) -> int:
    periods, series = panel_size(folder)
    return CORES if periods * series * plan["draws"] > WIDE else 1


def sampling_threads(folder: Path, plan: dict[str, Any], cores: int) -> int:
    """A chain takes its part of these cores, as far as its panel can keep them busy."""
    periods, series = panel_size(folder)
    useful = min(periods * series // CELLS_A_THREAD, series // SERIES_A_THREAD, MOST_THREADS)
    return max(1, min(cores // plan["threaded_chains"], useful)) if plan["threaded_chains"] else 1


def scouting_threads(plan: dict[str, Any]) -> int:
    """Scouts that the chains wait for have the machine to themselves."""
    return CORES if plan["scouts_first"] else 1


def honour_earlier_names(settings: Any) -> None:
    """Give a rule what a profile sets for the rules that it stands for: of numbers, the largest."""
    given = {rule: dict(values.items()) for rule, values in settings.overwrite_resources.items()}
    inherited: dict[str, dict[str, Any]] = {}
    for rule, values in given.items():
        for pattern, name in RENAMED.items():
            if match := re.fullmatch(f"(.*?)(?:{pattern})", rule):  # a module may add a prefix
                own = inherited.setdefault(match[1] + name, {})
                for key, value in values.items():
                    own[key] = max(own.get(key, value), value, key=_amount)
    if inherited:
        mapping = type(next(iter(settings.overwrite_resources.values())))  # Snakemake's, or dict
        settings.overwrite_resources = settings.overwrite_resources | {
            rule: mapping(values | given.get(rule, {})) for rule, values in inherited.items()
        }
        vars(settings).pop("_parsed_overwrite_resources", None)  # Snakemake's copy of them


def _amount(resource: Any) -> float:
    value = getattr(resource, "raw", resource)
    return float(value) if re.fullmatch(r"[\d.]+", str(value)) else 0.0
