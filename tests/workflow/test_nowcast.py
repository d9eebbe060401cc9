"""A nowcast as its user runs it, vintage after vintage. The data are simulated."""

import shutil

import numpy as np
import pandas as pd
import pytest
import yaml

import comove
from running import jobs, snakemake
from simulated import ROOT

VINTAGES = sorted((ROOT / "resources/data/simulated_vintages").iterdir())
RUN = ["--cores", "1", "--config", "studies=own.yaml"]


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    """Two vintages; then a third, in which one series is in other units."""
    folder = tmp_path_factory.mktemp("nowcast")
    study = yaml.safe_load((ROOT / "config/studies/nowcast-example.yaml").read_text())
    study["nowcast"] |= {"vintages": "vintages", "draws": 40}
    study["data"]["sample"] = ["2012-01", None]
    study |= {"sampler": {"chains": 2, "draws": 1000, "warmup": 300, "thin": 10}}
    study |= {"scouts": {"count": 0}, "convergence": {"on_failure": "warn"}}
    study["figures"] = {"dpi": 50}
    (folder / "own.yaml").write_text(yaml.safe_dump(study))
    (folder / "vintages").mkdir()
    for path in VINTAGES[1:3]:
        shutil.copy(path, folder / "vintages")
    snakemake(folder, *RUN)
    last = pd.read_csv(VINTAGES[6], index_col=0)
    last["orders"] **= 3
    last.loc["2019-02", "jobs"] = np.nan
    last.to_csv(folder / "vintages" / VINTAGES[6].name)
    return comove.open_results(folder / "results/own"), snakemake(folder, "bundles", *RUN), folder


def test_a_new_vintage_redoes_only_what_it_must(runs):
    expected = {"nowcast", "news", "figures", "report", "bundle", "bundles"}
    assert jobs(runs[1]) == dict.fromkeys(expected, 1)


def test_stale_draws_are_sampled_again_and_the_run_says_so(runs):
    assert "too stale for 2019-10-01, as much of orders has been revised" in runs[1]
    assert list(runs[0].table("vintages")["draws_of"]) == ["the study"] * 2 + ["2019-10-01"]
    assert runs[0].table("vintages")["passed"][0] == runs[0].verdict["passed"]
    assert "were sampled again, on 2019-10-01" in runs[0].report.read_text()


def test_the_tables(runs):
    table, news = runs[0].table("nowcast"), runs[0].table("news")
    assert " ".join(table) == "vintage series period mean median lower upper"
    assert (
        " ".join(news) == "vintage target_period series period kind expected actual weight impact"
    )
    assert list(table["period"][-3:]) == ["2019Q3", "2019Q4", "2020Q1"]
    means = table.pivot(index="vintage", columns="period", values="mean").diff().stack().dropna()
    parts = news.groupby(["vintage", "target_period"])["impact"].sum()
    np.testing.assert_allclose(parts, means, atol=1e-12)
    own = news.query("vintage == '2019-08-01' and target_period == '2019Q2'").set_index("series")
    assert own.loc["output", ["period", "kind", "weight"]].tolist() == ["2019Q2", "release", 1]
    assert table.query("vintage == '2019-08-01'")["lower"].iloc[0] == own["actual"]["output"]
    gone = news.query("kind == 'revision' and actual.isna()")
    assert set(gone["series"] + " " + gone["period"]) == {"jobs 2019-02", "jobs 2019-03"}
    assert runs[0].findings[0].startswith("On 2019-10-01, the nowcast of output is")


def test_the_months_add_up_to_the_quarters(runs):
    assert " ".join(runs[0].table("interpolated")) == "series period median lower upper"
    months = runs[0].table("interpolated_means").set_index("period")["mean"]
    sums = months.rolling(5).apply(lambda own: own @ [1, 2, 3, 2, 1] / 9)
    quarters = runs[0].panel["output"].dropna()
    np.testing.assert_allclose(sums[quarters.index], quarters, atol=1e-5)
    assert "All shares are of monthly movements" in " ".join(runs[0].findings)


def test_the_bundle_has_the_vintages(runs):
    bundled = comove.open_results(runs[2] / "results/own/bundle.zip")
    study = yaml.safe_load((bundled.folder.parents[1] / "own.yaml").read_text())
    files = [bundled.folder.parents[1] / name for name in study["nowcast"]["vintages"]]
    assert [file.is_file() for file in files] == [True] * 3
    assert bundled.table("news").equals(runs[0].table("news"))


def test_a_new_label_updates_no_vintage(runs):
    path = runs[2] / "own.yaml"
    path.write_text(path.read_text() + "labels: {output: GDP}\n")
    redone = jobs(snakemake(runs[2], "all", "-n", "--forcerun", "gate", *RUN))
    assert {"gate", "news", "nowcast"} & set(redone) == {"gate", "news"}
