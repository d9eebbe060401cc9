"""Whole runs, from the file to the report, at several sizes: CPU time, memory and disk.

tenfold    the 19 countries, then ten times the series and ten times the periods (simulated)
disk       great-moderation-annual, with whole and with lean chains
thousand   1,000 simulated series over 300 quarters, with the default model; needs 45 GB of disk
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

from comove.base.files import read_json
from comove.base.tables import read_table, write_panel
from overhead import print_jobs, snakemake, write_study
from shared import ROOT, enlarged, study_model, warmed_up


def megabytes(folder: Path) -> float:
    """A file with two names counts once."""
    files = (path.stat() for path in folder.rglob("*") if path.is_file())
    return sum({file.st_ino: file.st_size for file in files}.values()) / 1e6


def measured(label: str, folder: Path, *arguments: str) -> float:
    """Run the folder's study and print what it took. Returns its CPU seconds."""
    seconds, results = snakemake(folder, *arguments), folder / "results/study"
    print(f"{label}: {seconds:.0f} s of CPU, {megabytes(results):,.0f} MB of disk")
    print_jobs(folder)
    return seconds


def tenfold(folder: Path, mirror: str | None) -> None:
    model, seconds = study_model("great-moderation", mirror), []
    warmed_up(model, 0)
    for own in model, enlarged(model, series=10), enlarged(model, periods=10):
        periods, series = own.panel.shape
        (place := folder / f"{series}x{periods}").mkdir(exist_ok=True)
        label = f"{series} series, {periods} periods"
        seconds.append(measured(label, place, *write_study(own, place)))
        print(f"  {seconds[-1] / seconds[0]:.1f} times the first")


def disk(folder: Path, mirror: str | None) -> None:
    study = yaml.safe_load((ROOT / "config/studies/great-moderation-annual.yaml").read_text())
    for form in "whole", "lean":
        study["sampler"] = study.get("sampler", {}) | {"chain_files": form}
        (folder / "study.yaml").write_text(yaml.safe_dump(study, sort_keys=False))
        snakemake(folder, "--config", "studies=study.yaml")
        print(f"{form} chains: {megabytes(folder / 'results/study'):.0f} MB")


def thousand_series() -> tuple[pd.DataFrame, pd.Series]:
    """An AR(1) factor and noise, both of unit variance. Returns the panel and the true shares."""
    rng = np.random.default_rng(1)
    factor = rng.normal(size=300)
    for period in range(1, len(factor)):
        factor[period] = 0.6 * factor[period - 1] + 0.8 * factor[period]
    factor /= factor.std()
    shares = pd.Series(rng.uniform(0.05, 0.6, 1000), [f"s{number:03}" for number in range(1000)])
    data = np.outer(factor, np.sqrt(shares / (1 - shares))) + rng.normal(size=(300, 1000))
    periods = pd.period_range("1950Q1", periods=300, freq="Q").astype(str)
    return pd.DataFrame(2 + data, periods, shares.index), shares


def thousand(folder: Path, mirror: str | None) -> None:
    panel, truth = thousand_series()
    write_panel(panel, folder / "panel.csv")
    study = {"data": {"file": "panel.csv", "transform": "none"}}
    (folder / "study.yaml").write_text(yaml.safe_dump(study))
    measured("1,000 series, 300 periods", folder, "--config", "studies=study.yaml")
    print(read_json(folder / "results/study/convergence.json")["message"])
    found = read_table(folder / "results/study/tables/ranking.csv").set_index("series")["median"]
    print(f"mean share {found.mean():.3f}, for a true {truth.mean():.3f}")
    print(f"the series' shares correlate at {found.corr(truth):.2f} with the true ones")


def main() -> None:
    trials = {trial.__name__: trial for trial in (tenfold, disk, thousand)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("trials", nargs="+", choices=trials)
    parser.add_argument("--mirror", type=lambda path: str(Path(path).resolve()))
    parser.add_argument("--results", type=Path, help="a folder to work in, which is then kept")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        for name in given.trials:
            (folder := (given.results or Path(temporary)) / name).mkdir(parents=True, exist_ok=True)
            trials[name](folder, given.mirror)


if __name__ == "__main__":
    main()
