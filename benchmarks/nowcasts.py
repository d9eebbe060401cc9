"""Mixed frequencies and nowcasts on real data. --mirror has gdp_oecd.csv and nowcast/.

Names choose among the trials: cost, quarters, real-time and replay. The last reads the results of
the study us-nowcast, from --results.
"""

import argparse
import tempfile
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import yaml
from scipy import stats
from statsmodels.tsa.statespace.dynamic_factor_mq import DynamicFactorMQ
from statsmodels.tsa.statespace.kalman_smoother import KalmanSmoother

from comove.base.tables import read_table
from comove.data.read.sources import Finder
from comove.data.transform.clean import Cleaned, load_panel
from comove.data.vintages import find_vintages, load_vintage
from comove.models.bayes.model import Model
from comove.models.bayes.nowcast import nowcast
from comove.models.bayes.update import staleness
from comove.models.interface import Mixture, Problem
from comove.models.mcmc.posterior import each_series
from comove.models.mcmc.store import open_draws
from comove.models.scores import score
from comove.run.project import Project
from comove.settings.data import DataSettings
from comove.settings.sampler import ChainSettings
from comove.settings.study import Study
from shared import ROOT, time_each, warmed_up
from simulated import run_chain

QUARTERS = [own for own in pd.period_range("2005Q1", "2023Q2", freq="Q") if own.year != 2020]
TARGET, PANDEMIC = "GDPC1", slice("2020-03", "2020-12")


def loaded(project: Project, name: str) -> tuple[Study, Model]:
    study = project[name]
    cleaned = load_panel(study.data, project.finder(name))
    return study, Model.build(cleaned.panel, study.model, study.groups, cleaned.ties)


def cost(mirror: Path, results: Path) -> None:
    """A sweep of the Fed's panel, against one with its quarters spread over their months."""
    model = loaded(Project({"studies": "us-nowcast", "mirror": str(mirror)}), "us-nowcast")[1]
    plain = replace(model, panel=model.evened, ties={})
    tied, untied = time_each(
        {"tied": warmed_up(model).advance, "": warmed_up(plain).advance}
    ).values()
    print(f"{1e6 * tied:.0f} µs against {1e6 * untied:.0f} µs: a ratio of {tied / untied:.2f}")


def _recovered(whole: Cleaned, hidden: list[str]) -> dict[str, dict[str, float]]:
    """For each hidden series: the mean squared errors of two guesses, and the bands' coverage."""
    given = whole.levels.copy()
    given[hidden] = given[hidden].rolling(4).mean()[pd.PeriodIndex(given.index).quarter == 4]
    data = {"file": "gdp.csv", "frequency": "mixed"}
    study = Study.model_validate({"data": data, "model": {"factors": {"world": "all"}}})
    with tempfile.TemporaryDirectory() as folder:
        given.to_csv(Path(folder) / "gdp.csv", index_label="period")
        cleaned = load_panel(study.data, Finder(Path(folder), {}, [], Path(folder)))
    model, rows = Model.build(cleaned.panel, study.model, {}, cleaned.ties), {}
    draws = {name: own[None] for name, own in warmed_up(model, 2000).draw(600, 15).items()}
    for series in (own for own in each_series(model, draws) if own.name in hidden):
        even = model.evened[series.name]
        truth, values = whole.panel[series.name][even.notna()], series.values[0][:, even.notna()]
        lower, median, upper = np.quantile(values, [0.05, 0.5, 0.95], axis=0)
        rows[series.name] = {
            "model": ((median - truth) ** 2).mean(),
            "even": ((even - truth) ** 2).mean(),
            "coverage": truth.between(lower, upper).mean(),
        }
    return rows


def quarters(mirror: Path, results: Path) -> None:
    """The quarters of 19 countries come back from their years. A third are hidden at a time."""
    project = Project({"studies": "great-moderation", "mirror": str(mirror)})
    data, finder = project["great-moderation"].data, project.finder("great-moderation")
    for last in "2019Q4", "2021Q3":
        plain = DataSettings(
            source=data.source, series=data.series, sample=("1970Q1", last), seasonal="keep"
        )
        whole = load_panel(plain, finder)
        thirds = (_recovered(whole, sorted(whole.panel)[turn::3]) for turn in range(3))
        table = pd.concat([pd.DataFrame(rows).T for rows in thirds])
        table.loc["all"] = table.mean()
        table[["model", "even"]] **= 0.5
        table["ratio"] = table["model"] / table["even"]
        print(f"RMSE, 1970Q1 to {last}:\n{table.round(3).to_string()}")


def _in_statsmodels(panel: pd.DataFrame, slow: list[str]) -> dict[str, pd.DataFrame]:
    panel = panel.set_axis(pd.PeriodIndex(panel.index, freq="M"))
    quarterly = panel.loc[pd.PeriodIndex(panel.index).month % 3 == 0, slow]
    periods = pd.PeriodIndex(quarterly.index).asfreq("Q")
    return {"endog": panel.drop(columns=slow), "endog_quarterly": quarterly.set_axis(periods)}


def _autoregression(known: pd.DataFrame, calm: pd.DataFrame) -> Mixture:
    pairs = pd.concat([calm[TARGET].shift(3), calm[TARGET]], axis=1).dropna().to_numpy()
    line = stats.linregress(*pairs.T)
    errors = pairs[:, 1] - line.intercept - line.slope * pairs[:, 0]
    mean = line.intercept + line.slope * known[TARGET].dropna().iloc[-1]
    return Mixture(np.array([mean]), np.array([errors.var(ddof=2)]))


def real_time(mirror: Path, results: Path) -> None:
    """US GDP at each quarter's end, on the data of 2023 with that day's publication lags.

    The two rivals are fitted without March to December 2020. All three are fitted again whenever
    comove's draws are stale. Its fits are single short chains, with no check.
    """
    folder, rows, start = mirror / "nowcast/nyfed2", [], None
    data = {"file": str(folder / "transformed_2023-09-29.csv"), "transform": "none"}
    data |= {"frequency": "mixed", "sample": ["1990-01", None]}  # type: ignore[dict-item]
    with tempfile.TemporaryDirectory() as scratch:
        settings = {"data": data | {"seasonal": "keep"}}
        settings["series_table"] = {"file": str(folder / "spec.csv")}
        (Path(scratch) / "us.yaml").write_text(yaml.safe_dump(settings))
        study, whole = loaded(Project({"studies": str(Path(scratch) / "us.yaml")}), "us")
        lags, slow = whole.panel[::-1].notna().to_numpy().argmax(axis=0), list(whole.ties)
        factors = {name: list(own.index[own]) for name, own in whole.membership.T.items()}
        path = Path(scratch) / "draws.nc"
        for quarter in QUARTERS:
            month = str(quarter.asfreq("M", "end"))
            known = whole.panel.loc[:month]
            known = known.mask(np.arange(len(known))[::-1, None] < lags)
            known = known.loc[:, whole.panel.loc[:"2004-12"].count() >= 24]
            groups = {key: [n for n in names if n in known] for key, names in study.groups.items()}
            problem, calm = Problem(known, study.model, groups, ties=whole.ties), known.copy()
            calm.loc[PANDEMIC] = np.nan
            if not (stale := not path.exists()):
                with open_draws(path) as file:
                    stale = bool(staleness(file.model, problem))  # type: ignore[arg-type]
            if stale:
                run_chain(Model.of(problem), ChainSettings(warmup=1000, draws=2000), 1, 0, path)
                own = {name: factors[name] for name in known}
                rival = DynamicFactorMQ(**_in_statsmodels(calm, slow), factors=own)
                fitted = rival.fit(start, maxiter=500, tolerance=1e-5, disp=False)
                start = fitted.params
            with open_draws(path) as file:
                ours = nowcast(file, problem, known, TARGET, month, 100, 1).density
            applied = fitted.apply(**_in_statsmodels(known, slow), retain_standardization=True)
            theirs = applied.get_prediction(month, information_set="smoothed")
            densities = {
                "comove": Mixture(ours.mean[:, 1], ours.variance[:, 1]),
                "DynamicFactorMQ": Mixture(
                    theirs.predicted_mean[TARGET].to_numpy(), theirs.se_mean[TARGET].to_numpy() ** 2
                ),
                "AR(1)": _autoregression(known, calm),
            }
            outcome, span = (
                whole.panel[TARGET][month],
                "2005-19" if quarter.year < 2020 else "2021-23",
            )
            for name, density in densities.items():
                scores = score(density, np.array(outcome))
                row = {"span": span, "model": name, "RMSE": (scores["forecast"] - outcome) ** 2}
                rows.append(
                    row
                    | {"log score": scores["log_score"], "coverage": 0.05 < scores["pit"] < 0.95}
                )
    table = pd.DataFrame(rows).groupby(["span", "model"]).mean()
    print(table.assign(RMSE=table["RMSE"] ** 0.5).round(3).to_string())


def feds_nowcasts(panel: pd.DataFrame, folder: Path) -> pd.Series:
    """GDP in every month to the end of 2017, from the Fed's estimates in state-space form."""
    scale = pd.read_csv(folder / "scale.csv", index_col="series")
    a, c, q, r, z, v = (
        np.loadtxt(folder / f"{name}.csv", delimiter=",")
        for name in ("A", "C", "Q", "R", "Z_0", "V_0")
    )
    months = pd.period_range(panel.index[0], "2017-12", freq="M").astype(str)
    values = (panel.reindex(months)[scale.index] - scale["mean"]) / scale["sd"]
    form: Any = KalmanSmoother(len(c), len(a), design=c, obs_cov=r, transition=a, state_cov=q)
    form["selection"] = np.eye(len(a))
    form.bind(np.ascontiguousarray(values))
    form.initialize_known(a @ z, a @ v @ a.T + q)
    fitted = pd.Series(c[list(scale.index).index(TARGET)] @ form.smooth().smoothed_state, months)
    return fitted * scale["sd"][TARGET] + scale["mean"][TARGET]


def replay(mirror: Path, results: Path) -> None:
    """Our nowcasts of 2016, beside those that the Fed's published parameters give."""
    project = Project({"studies": "us-nowcast", "mirror": str(mirror)})
    (study, model), finder = loaded(project, "us-nowcast"), project.finder("us-nowcast")
    ours, theirs = read_table(results / "us-nowcast/tables/nowcast.csv"), {}
    assert study.nowcast
    for date, file in find_vintages(study.nowcast.vintages, finder).items():
        data = study.data.model_copy(update={"seasonal": "keep"})
        panel = load_vintage(file, data, finder, model.panel)[0]
        theirs[date] = feds_nowcasts(panel, mirror / "nowcast/nyfed/params")
    months = pd.PeriodIndex(ours["period"], freq="Q").asfreq("M", "end").astype(str)
    ours["fed"] = [theirs[date][month] for date, month in zip(ours["vintage"], months, strict=True)]
    ours.to_csv(results / "us-nowcast-beside-the-fed.csv", index=False)
    for period, path in ours.query("lower < upper").groupby("period"):
        gaps, first = path["mean"] - path["fed"], ours.query("period == @period and lower == upper")
        print(
            f"{period}, {len(path)} vintages: we end at {path['mean'].iloc[-1]:.2f} and the Fed at "
            f"{path['fed'].iloc[-1]:.2f}; mean gap {gaps.mean():.2f}, mean absolute gap "
            f"{gaps.abs().mean():.2f}; first published: {first['mean'][:1].round(2).tolist()}"
        )


TRIALS = {"cost": cost, "quarters": quarters, "real-time": real_time, "replay": replay}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--mirror", type=Path, required=True)
    parser.add_argument("--results", type=Path, default=ROOT / "results")
    parser.add_argument("names", nargs="*", default=list(TRIALS))
    given = parser.parse_args()
    warnings.filterwarnings("ignore", module="statsmodels")
    for name in given.names:
        print(f"\n{name}: {str(TRIALS[name].__doc__).splitlines()[0]}")
        TRIALS[name](given.mirror.resolve(), given.results)


if __name__ == "__main__":
    main()
