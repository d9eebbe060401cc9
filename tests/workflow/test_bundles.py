"""The Python API, and bundles."""

import json
import shutil
import subprocess
import sys
import zipfile

import arviz_stats
import numpy as np
import pytest
import yaml

import comove
from bundles import STORED, forged, member
from comove.home import LIBRARY
from running import jobs, snakemake
from simulated import clear_panel
from small_study import PANEL, STUDY, Folder, copy_of_the_run


@pytest.fixture(scope="module")
def mine(tmp_path_factory):
    mine = copy_of_the_run(tmp_path_factory, variants="all")
    mine.run("all", "bundles")
    return mine


@pytest.fixture(scope="module")
def results(mine):
    return comove.open_results(mine.results)


@pytest.fixture(scope="module")
def bundle(mine):
    return mine.results / "bundle.zip"


def verify(*arguments, fails=False):
    command = [sys.executable, "-m", "comove", "verify", *arguments]
    done = subprocess.run(command, cwd=LIBRARY.parent, capture_output=True, text=True)
    assert bool(done.returncode) == fails, done.stdout + done.stderr
    return done.stdout + done.stderr


def rewritten(bundle, path, changes):
    with zipfile.ZipFile(bundle) as old, zipfile.ZipFile(path, "w") as new:
        for name, content in ({name: old.read(name) for name in old.namelist()} | changes).items():
            if content is not None:
                new.writestr(name, content)
    return path


def test_the_results_as_python_sees_them(results):
    np.testing.assert_array_equal(results.panel[:-1], PANEL[:-1])
    assert list(results.table("forecast")["kind"][-5:]) == [
        "observed",
        "missing",
        *["forecast"] * 3,
    ]
    assert len(results.variant("short").panel) == 32
    assert "ordinary shocks alone" in results.report.read_text("utf-8")
    assert results.findings[-1].endswith("for baseline against short (NOT CONVERGED).")
    assert "The first" in (results.folder / "tables/forecast.tex").read_text("utf-8")
    with pytest.raises(comove.ComoveError, match="Did you mean 'factors'"):
        results.figure("factor")
    with results.posterior as draws:
        rhat = arviz_stats.rhat(draws, var_names="intercept")["intercept"].sel(series="s02")
    ours = results.table("diagnostics").set_index("quantity").loc["intercept[s02]", "rhat"]
    assert rhat == pytest.approx(ours)


def test_the_pages_have_the_note_and_the_variants(results):
    assert STUDY["note"] in results.report.read_text("utf-8")
    assert set(results.table("summary_variants")["run"]) == {"baseline", "short"}
    index = (results.folder.parent / "index.html").read_text("utf-8")
    assert 'href="my%20study/variants/short/report.html"' in index


def test_a_fault_reaches_the_notebook_as_its_message(tmp_path):
    whole = r"^.*s00 is -.* positive levels.*\nAdd one of these.*\n.*\n  transform: none  # .*"
    with pytest.raises(comove.ComoveError, match=whole):
        comove.fit(clear_panel(), folder=tmp_path, data={"transform": "growth"})


@pytest.mark.long
def test_the_evaluation_is_a_target(mine):
    mine.run("evaluate")
    results = comove.open_results(mine.results)
    scores = results.table("scores").groupby("run", sort=False).size()
    assert scores.to_dict() == dict.fromkeys(["baseline", "short", "ar", "dynamic-factor-mq"], 24)
    assert results.figure("evaluation").exists()


def test_a_bundle_opens_and_the_same_results_give_the_same_bytes(mine, results, bundle):
    opened, first = comove.open_results(bundle), bundle.read_bytes()
    assert (
        opened.variant("short").table("variance").equals(results.variant("short").table("variance"))
    )
    assert str(mine.root).encode() not in member("manifest.json", bundle)
    bundle.unlink()
    results.report.touch()
    assert "wrote" in mine.run("bundles")
    assert bundle.read_bytes() == first


def test_verify_names_each_file_that_is_not_as_it_was(bundle, tmp_path):
    table = "results/my study/tables/variance.csv"
    changes = {table: b"edited", "README.md": None, "notes.txt": b""}
    output = verify(rewritten(bundle, tmp_path / "edited.zip", changes), fails=True)
    assert {f"changed: {table}", "missing: README.md", "added: notes.txt"} == set(
        output.splitlines()[1:]
    )
    (tmp_path / "cut.zip").write_bytes(bundle.read_bytes()[:-100])
    assert "not a whole bundle" in verify(tmp_path / "cut.zip", fails=True)


@pytest.mark.long
def test_withheld_data_stay_out_and_a_rerun_with_them_is_exact(mine, bundle, tmp_path):
    copy = Folder(shutil.copytree(mine.root, tmp_path / "copy", symlinks=True), variants="all")
    assert "chain" not in jobs(copy.run("bundles", withhold=["my data.csv"]))
    withheld, value = copy.results / "bundle.zip", PANEL.iloc[7, 1]
    for path, holds in (bundle, True), (withheld, False):
        with zipfile.ZipFile(path) as archive:
            content = b"".join(map(archive.read, archive.namelist()))
            (record,) = json.loads(archive.read("manifest.json"))["inputs"]
        assert (value.tobytes() in content, f"{value:.7g}".encode() in content) == (holds, holds)
        assert record["included"] == holds
    assert "withholds my data.csv" in verify(withheld, "--rerun", fails=True)
    assert "reproduced exactly" in verify(withheld, "--rerun", "--mirror", mine.root)


@pytest.mark.long
def test_other_draws_agree_within_monte_carlo_error_and_another_prior_does_not(tmp_path):
    """The study is edited under a bundle, so that its rerun has other draws."""
    settings = {"data": {"transform": "none", "mask": STUDY["data"]["mask"]}}
    settings |= {"scouts": {"count": 0}, "forecast": {"horizon": 3}, "figures": {"dpi": 50}}
    panel = clear_panel(periods=60, series=4)
    comove.fit(panel, "a", tmp_path, **settings)
    snakemake(tmp_path, "bundles", "--config", "studies=results/a/input/a.yaml")
    bundle = tmp_path / "results/a/bundle.zip"
    study = yaml.safe_load(member("a.yaml", bundle))

    def rerun(fails):
        changes = {"a.yaml": yaml.safe_dump(study, sort_keys=False)}
        path = forged(tmp_path / "b.zip", changes, bundle, platforms=["another"])
        return verify(path, "--rerun", fails=fails)

    study["sampler"] |= {"seed": 2, "thin": 3}
    assert "were reproduced within Monte Carlo error" in rerun(fails=False)
    study["model"]["priors"]["error_variance"] |= {"df": 300}
    assert "chance allows a gap" in rerun(fails=True)


def test_a_bundle_of_the_first_release_reruns():
    """It has four draws a chain, too few for a Monte Carlo error."""
    assert "chains disagree" in verify(STORED, "--rerun").splitlines()[-1]
