"""The time and memory to read files at the limits, and to refuse files past them.

Each is read by a process of its own, under a cap on its memory. Give names to run only those.
"""

import gzip
import os
import resource
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv, parquet

from comove.data.read.sheet import MOST_BYTES, MOST_CELLS, MOST_PERIODS, MOST_SERIES

CAP = 6 * 2**30
READ = """
import sys
from pathlib import Path
from comove.base.errors import ComoveError
from comove.data.read.sheet import Log
from comove.data.read.sources import Finder
from comove.data.read.table import read_files
from comove.settings.files import Files
try:
    table = read_files(Files(file=sys.argv[1]), Finder(Path(), {}, [], Path()), Log())
    print("read {} x {}".format(*table.values.shape))
except ComoveError as error:
    print("refused" if "limit" in str(error) else error)
"""


def wide(periods: int, series: int, path: Path, write: Callable[..., None] = csv.write_csv) -> None:
    values = np.random.default_rng(0).uniform(100, 900, (series, periods)).round(6)
    labels = pd.period_range("1200-01", periods=periods, freq="M").astype(str)
    write(pa.table({"date": labels} | {f"s{n}": own for n, own in enumerate(values)}), path)


def long(periods: int, series: int, path: Path) -> None:
    labels = pd.period_range("1900-01", periods=periods, freq="M").astype(str)
    table = pd.MultiIndex.from_product([[f"s{n}" for n in range(series)], labels]).to_frame()
    values = np.random.default_rng(0).uniform(100, 900, len(table)).round(6)
    csv.write_csv(pa.table({"name": table[0], "date": table[1], "value": values}), path)


def packed(path: Path) -> None:
    path.write_bytes(gzip.compress(b"1950,1\n" * 10**6) * (MOST_BYTES // 10**6))


PERIODS = MOST_CELLS // (MOST_SERIES + 1) - 1
FILES: dict[str, Callable[[Path], None]] = {
    "cells": partial(wide, PERIODS, MOST_SERIES),
    "long": partial(long, MOST_CELLS // (3 * MOST_SERIES), MOST_SERIES),
    "periods": partial(wide, MOST_PERIODS, 20),
    "past-cells": partial(wide, PERIODS + 100, MOST_SERIES),
    "past-parquet": partial(wide, PERIODS + 100, MOST_SERIES, write=parquet.write_table),
    "past-bytes": packed,
    "past-series": partial(wide, 200, MOST_SERIES + 1),
    "past-periods": partial(wide, MOST_PERIODS + 1, 20),
}


def main() -> None:
    for name in sys.argv[1:] or FILES:
        with tempfile.TemporaryDirectory() as folder:
            FILES[name](path := Path(folder) / "data")
            child = subprocess.Popen(
                [sys.executable, "-c", READ, path],
                stdout=subprocess.PIPE,
                text=True,
                preexec_fn=partial(resource.setrlimit, resource.RLIMIT_DATA, (CAP, CAP)),
            )
            assert child.stdout
            printed, (_, status, used) = child.stdout.read().strip(), os.wait4(child.pid, 0)
            outcome = printed or f"failed, with {os.waitstatus_to_exitcode(status)}"
            size, seconds = path.stat().st_size / 1e6, used.ru_utime + used.ru_stime
            peak = f"{used.ru_maxrss / 2**20:.1f} GB"
            print(f"{name:14}{size:6.0f} MB{seconds:7.1f} s of CPU  {peak}  {outcome}", flush=True)


if __name__ == "__main__":
    main()
