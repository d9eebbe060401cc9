"""Large panels: the series are shared among jobs, and a run says beforehand what it needs."""

import shutil
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest
import yaml

from comove.analyses import NAMES
from comove.analyses.analysis import Stage, load
from comove.analyses.subject import sums_of, tabulate
from comove.base.errors import ComoveError
from comove.base.sums import read_parts, write_part
from comove.base.tables import write_panel
from comove.models.interface import kind_of
from comove.models.mcmc.convergence import Evidence, check_convergence, examine
from comove.models.mcmc.posterior import Posterior
from comove.models.mcmc.store import open_draws
from comove.run.project import Project
from comove.run.resources import Work, foresee
from comove.run.runs import Run
from running import jobs, snakemake
from simulated import EXTRAS, clear_model, clear_panel, fit, ragged, subject_of

PLACES = range(0), range(3), range(3, 4), range(4, 8)


@pytest.fixture(scope="module")
def posterior(tmp_path_factory):
    panel = clear_panel(periods=48)
    panel[:] = ragged(panel.to_numpy())
    model, folder = clear_model(panel, priors="standard", **EXTRAS), tmp_path_factory.mktemp("fit")
    with open_draws(fit(model, folder, chains=2, warmup=100, draws=400)) as file:
        yield file


def handed_on(parts, folder):
    for number, part in enumerate(parts):
        write_part(part, folder / f"part-{number}")
    return read_parts(sorted(folder.glob("part-*")))


def test_the_check_is_the_same_in_parts(posterior, tmp_path):
    evidence = Evidence(*handed_on((examine(posterior, own) for own in PLACES), tmp_path))
    whole, joined = check_convergence(posterior), check_convergence(posterior, evidence)
    assert joined.record == whole.record
    for name, table in whole.tables.items():
        pd.testing.assert_frame_equal(joined.tables[name], table)


def test_every_table_is_the_same_in_parts(posterior, tmp_path):
    write_panel(posterior.model.panel.fillna(1).abs(), tmp_path / "weights.csv")
    sections = {"defaults": 2, "model": {"factors": 1}, "weights": {"file": "weights.csv"}}
    subject = subject_of(Posterior(posterior), tmp_path, groups={"g": ["s01", "s05"]}, **sections)
    offers = kind_of(subject.study.model).offers(subject.study)
    analyses = [load(name, subject.study) for name in NAMES if name not in ("cycle", "forecast")]
    analyses = [own for own in analyses if own.stage == Stage.ESTIMATES and own.needs <= offers]
    wanted = {name: table for own in analyses for name, table in own.tables.items()}
    sums = handed_on((sums_of(subject, wanted, own) for own in PLACES), tmp_path)
    assert len(sums) > 25
    joined = tabulate(subject, wanted, sums)
    for name, table in tabulate(subject, wanted).items():
        pd.testing.assert_frame_equal(joined[name], table, rtol=1e-4, atol=1e-6, obj=name)


@pytest.fixture
def study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_panel(clear_panel(periods=200, series=110), "panel.csv")
    settings = {"data": {"file": "panel.csv", "transform": "none"}}
    Path("wide.yaml").write_text(yaml.safe_dump(settings))
    return tmp_path / "wide.yaml"


def test_a_dry_run_shares_out_the_series_and_says_what_it_needs(study):
    output = snakemake(study.parent, "--dry-run", "--cores", "2", "--config", f"studies={study}")
    assert (jobs(output)["check_series"], jobs(output)["decompose_series"]) == (8, 8)
    assert "min on 2 cores, and " in output
    assert " MB of disk (" in output


def test_a_disk_that_is_too_small_stops_the_run_unless_its_own_chains_fill_it(study, monkeypatch):
    run = Run(Project({"studies": str(study)}), "wide")
    works = [Work(run, run.study.sampler.first, 4, scouting=True)]
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=2e8))
    with pytest.raises(ComoveError, match="has only 200 MB free"):
        foresee(works, Path("results"), 2)
    (saved := run.folder / "chains/.saved").mkdir(parents=True)
    with (saved / "1.nc").open("wb") as stream:
        stream.truncate(10**9)
    assert foresee(works, Path("results"), 2).startswith("This should take")


def test_no_param_depends_on_how_the_study_is_named(study):
    runs = [Run(Project({"studies": name}), "wide") for name in (str(study), study.name)]
    first, second = ((run.sections("data"), run.all_checksums()) for run in runs)
    assert first == second
    assert list(first[1]) == ["panel.csv"]
