"""A study that leaves the model to the defaults, through the workflow. The data are simulated."""

import shutil
import subprocess
import sys

import numpy as np
import pytest
import yaml

from comove.base.files import read_json
from comove.base.tables import read_panel, read_table, write_panel
from comove.home import LIBRARY
from comove.models.mcmc.store import open_draws
from running import jobs, snakemake
from simulated import frame

SPELL = [30, 31]
STUDY = {
    "data": {"file": "data.csv", "transform": "none"},
    "scouts": {"count": 4, "sweeps": 600},
    "figures": {"dpi": 50},
}


def run(folder, budget, *arguments, fails=False):
    sampler = {"chains": 2, "warmup": 200, "thin": 1, "budget": budget}
    (folder / "mine.yaml").write_text(yaml.safe_dump(STUDY | {"sampler": sampler}))
    return snakemake(folder, *arguments, "--config", "studies=mine.yaml", fails=fails)


def planted():
    """The common part and the series' own, [period, series]."""
    rng = np.random.default_rng(0)
    return 1.5 * rng.normal(size=(40, 1)), rng.normal(size=(40, 5))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    data, folder = sum(planted()), tmp_path_factory.mktemp("first try")
    data[SPELL] *= 30
    write_panel(frame(2 + data), folder / "data.csv")
    return folder


def test_a_spent_budget_gives_a_page_and_a_larger_one_goes_on_to_an_answer(folder):
    results, panel = folder / "results/mine", read_panel(folder / "data.csv")
    assert "That spends sampler.budget" in run(folder, 1200, fails=True)
    page = (results / "report.html").read_text("utf-8")
    assert all(
        words in page for words in ("NOT CONVERGED", "What has not converged", "Settings to try")
    )
    assert not (results / "tables/variance.csv").exists()

    assert "last_round" in jobs(run(folder, 200_000, "--dry-run"))
    output = run(folder, 200_000)
    assert output.count("going on from the saved state, after 1200 sweeps") == 2
    verdict = read_json(results / "convergence.json")
    assert [verdict["rounds"][0]["passed"], verdict["passed"]] == [False, True]
    assert "NOT CONVERGED" not in (results / "report.html").read_text("utf-8")
    assert "size: 1987Q" in " ".join(read_json(results / "findings.json")["findings"])
    assert list(read_table(results / "tables/trend.csv")) == [
        "series",
        "period",
        "median",
        "lower",
        "upper",
    ]
    assert read_json(results / "structure.json")["factors"] == {"world": list(panel)}
    shares = read_table(results / "tables/common_share.csv").query("of == span == 'all'")
    found = shares.set_index("part").loc["common"]
    common, own = (np.delete(part, SPELL, axis=0) for part in planted())
    assert found["lower"] < np.mean(common.var() / (common + own).var(axis=0)) < found["upper"]
    assert len(list(results.glob("rounds/**/*.nc"))) == 2  # the last round's chains

    (results / "chains/2.nc").unlink()
    assert jobs(run(folder, 200_000, "results/mine/chains/2.nc")) == {"chain_file": 1}
    with open_draws(results / "chains/2.nc") as chain:
        assert chain.notes["sampler"] == verdict["sampler"]

    assert not (results / "tables/share_dates.csv").exists()
    asked = jobs(run(folder, 200_000, "results/mine/tables/share_dates.csv"))
    assert set(asked) <= {"decompose_skipped", "exhibit"}
    assert set(read_table(results / "tables/share_dates.csv")["series"]) == set(panel)

    assert "Nothing to be done" in run(folder, 200_000)
    assert jobs(run(folder, 200_000, "compare", "--dry-run"))["hold_out"] == 5


@pytest.mark.long
def test_new_data_start_the_rounds_again(folder, tmp_path):
    copy = shutil.copytree(folder, tmp_path / "copy")
    write_panel(read_panel(copy / "data.csv")[1:], copy / "data.csv")
    run(copy, 200_000, "results/mine/posterior.nc")
    with open_draws(copy / "results/mine/posterior.nc") as posterior:
        assert len(posterior.model.panel) == 39
        verdict = read_json(copy / "results/mine/convergence.json")
        assert verdict["sampler"] == posterior.notes["sampler"]
        assert verdict["passed"]


@pytest.mark.long
def test_its_bundle_reruns_exactly(folder):
    if not (folder / "results").exists():  # run alone, it must still follow a spent budget
        run(folder, 1200, fails=True)
    run(folder, 200_000, "bundles")
    command = [
        sys.executable,
        "-m",
        "comove",
        "verify",
        folder / "results/mine/bundle.zip",
        "--rerun",
    ]
    done = subprocess.run(command, cwd=LIBRARY.parent, capture_output=True, text=True)
    assert "reproduced exactly" in done.stdout, done.stdout + done.stderr
