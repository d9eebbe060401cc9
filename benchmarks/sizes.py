"""Whole runs, from the file to the report, at several sizes: CPU time, memory and disk.

nineteen   19 countries since 1970, with the default model, and its time over that of its sweeps
tenfold    great-moderation, then ten times the series and ten times the periods (simulated)
hundred    100 simulated series over 300 quarters, with the default model
thousand   1,000 of them; needs 12 GB of disk

With --shorter 5, the last two make a fifth of the sweeps and keep as many draws. Their disk, memory
and later jobs are then those of a whole run, and the sweeps that were left out are timed apart.
"""

import argparse
import tempfile
from functools import partial
from pathlib import Path
from typing import Any, cast

import numpy as np
import pandas as pd
import yaml

from comove.base.files import read_json
from comove.base.tables import read_table, write_panel
from comove.models.bayes.model import Model
from comove.models.mcmc.diagnostics import diagnose
from comove.models.mcmc.store import open_draws
from comove.settings.sampler import ChainSettings, ScoutSettings
from overhead import CHAIN_SWEEPS, SCOUT_SWEEPS, print_jobs, snakemake, sweep_seconds, write_study
from shared import enlarged, second_model, study_model, time_each, warmed_up
from sweep import state_draws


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


def compile_all(model: Model) -> None:
    warmed_up(model, 0)
    diagnose(np.random.default_rng(0).normal(size=(2, 10, 1)))


def nineteen(folder: Path, mirror: str | None) -> None:
    papers = study_model("great-moderation", mirror)
    compile_all(second_model(papers))
    data = {"source": "oecd-qna-2021", "series": list(papers.panel), "sample": ["1970Q1", None]}
    (folder / "study.yaml").write_text(yaml.safe_dump({"data": data}))
    config = "--config", "studies=study.yaml", *[f"mirror={mirror}"] * bool(mirror)
    seconds = measured("19 countries", folder, *config)
    with open_draws(folder / "results/study/posterior.nc") as file:
        length = file.notes["sampler"]
        sweeps = SCOUT_SWEEPS + file.chains * (length["warmup"] + length["draws"])
        bare = sweeps * sweep_seconds(cast(Model, file.model))
    print(f"{seconds / bare:.2f} times its {sweeps:,} sweeps")
    tasks = {str(way): state_draws(warmed_up(papers), way) for way in (False, True)}
    print(f"{seconds / min(time_each(tasks, 5).values()):,.0f} of statsmodels' state draws")


def tenfold(folder: Path, mirror: str | None) -> None:
    model, seconds = study_model("great-moderation", mirror), []
    compile_all(model)
    for own in model, enlarged(model, series=10), enlarged(model, periods=10):
        periods, series = own.panel.shape
        (place := folder / f"{series}x{periods}").mkdir(exist_ok=True)
        label = f"{series} series, {periods} periods"
        seconds.append(measured(label, place, *write_study(own, place)))
        print(f"  {seconds[-1] / seconds[0]:.1f} times the first")


def simulated(count: int) -> tuple[pd.DataFrame, pd.Series]:
    """An AR(1) factor and noise, both of unit variance. Returns the panel and the true shares."""
    rng = np.random.default_rng(1)
    factor = rng.normal(size=300)
    for period in range(1, len(factor)):
        factor[period] = 0.6 * factor[period - 1] + 0.8 * factor[period]
    factor /= factor.std()
    shares = pd.Series(rng.uniform(0.05, 0.6, count), [f"s{number:03}" for number in range(count)])
    data = np.outer(factor, np.sqrt(shares / (1 - shares))) + rng.normal(size=(300, count))
    periods = pd.period_range("1950Q1", periods=300, freq="Q").astype(str)
    return pd.DataFrame(2 + data, periods, shares.index), shares


def wide(count: int, shorter: int, folder: Path, mirror: str | None) -> None:
    compile_all(second_model(study_model("great-moderation", mirror)))
    panel, truth = simulated(count)
    write_panel(panel, folder / "panel.csv")
    study: dict[str, Any] = {"data": {"file": "panel.csv", "transform": "none"}}
    if shorter > 1:
        lengths = ChainSettings().model_dump(include={"warmup", "draws", "thin"})
        study["sampler"] = {key: length // shorter for key, length in lengths.items()}
        study["scouts"] = {"sweeps": ScoutSettings().sweeps // shorter}
        study["convergence"] = {"on_failure": "warn"}
    (folder / "study.yaml").write_text(yaml.safe_dump(study))
    seconds = measured(f"{count:,} series, 300 periods", folder, "--config", "studies=study.yaml")
    if shorter > 1:
        with open_draws(folder / "results/study/posterior.nc") as file:
            each = sweep_seconds(cast(Model, file.model))
        seconds += (1 - 1 / shorter) * (CHAIN_SWEEPS + SCOUT_SWEEPS) * each
        print(f"{seconds:.0f} s of CPU with all the sweeps")
    print(read_json(folder / "results/study/convergence.json")["message"])
    found = read_table(folder / "results/study/tables/ranking.csv").set_index("series")["median"]
    print(f"mean share {found.mean():.3f}, for a true {truth.mean():.3f}")
    print(f"the series' shares correlate at {found.corr(truth):.2f} with the true ones")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("trials", nargs="+", choices=["nineteen", "tenfold", "hundred", "thousand"])
    parser.add_argument("--shorter", type=int, default=1, choices=[1, 2, 4, 5, 10])
    parser.add_argument("--mirror", type=lambda path: str(Path(path).resolve()))
    parser.add_argument("--results", type=Path, help="a folder to work in, which is then kept")
    given = parser.parse_args()
    trials = {"nineteen": nineteen, "tenfold": tenfold}
    trials["hundred"], trials["thousand"] = (partial(wide, n, given.shorter) for n in (100, 1000))
    with tempfile.TemporaryDirectory() as temporary:
        for name in given.trials:
            (folder := (given.results or Path(temporary)) / name).mkdir(parents=True, exist_ok=True)
            trials[name](folder, given.mirror)


if __name__ == "__main__":
    main()
