"""Large panels: the series are shared among jobs, and a run says beforehand what it needs."""

import re
import shutil
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import yaml

from comove.analyses import NAMES
from comove.analyses.analysis import Stage, load
from comove.analyses.subject import sums_of, tabulate
from comove.base.errors import ComoveError
from comove.base.files import write_text
from comove.base.sums import read_parts, write_part
from comove.base.tables import write_panel
from comove.models.interface import kind_of
from comove.models.mcmc.convergence import Evidence, check_convergence, examine
from comove.models.mcmc.posterior import Posterior
from comove.models.mcmc.store import open_draws
from comove.models.mcmc.summaries import chance_below
from comove.run.project import Project
from comove.run.resources import Work, foresee
from comove.run.runs import Run
from comove.settings.sampler import ChainSettings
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
    write_panel(clear_panel(periods=40, series=4), "panel.csv")
    sampler = {"draws": 10**12, "thin": 1}  # for more than any disk holds
    settings = {"data": {"file": "panel.csv", "transform": "none"}, "sampler": sampler}
    Path("wide.yaml").write_text(yaml.safe_dump(settings))
    return tmp_path / "wide.yaml"


def test_a_disk_that_is_too_small_stops_the_run_and_a_dry_run_says_so(study):
    write_text("Another study's, which must not pass for this one's.", "results/index.html")
    arguments = "--cores", "2", "--config", f"studies={study}"
    planned = snakemake(study.parent, "--dry-run", *arguments)
    assert (jobs(planned)["check_series"], jobs(planned)["decompose_series"]) == (8, 8)
    for output in planned, snakemake(study.parent, *arguments, fails=True):
        assert re.search(r"about [\d.]+ h on 2 cores, and [\d.]+ GB of disk .* has only", output)
    assert not Path("results/wide/panel.csv").exists()


def test_the_room_that_a_runs_own_chains_take_counts_as_free(study, monkeypatch):
    run = Run(Project({"studies": str(study)}), "wide")
    works = [Work(run, ChainSettings(), 4, scouting=True)]
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=2e6))
    with pytest.raises(ComoveError, match="has only 2 MB free"):
        foresee(works, Path("results"), 2)
    (saved := run.folder / "chains/.saved").mkdir(parents=True)
    (saved / "1.nc").write_bytes(bytes(10**7))
    assert foresee(works, Path("results"), 2).startswith("This should take")


def test_no_param_depends_on_how_the_study_is_named(study):
    runs = [Run(Project({"studies": name}), "wide") for name in (str(study), study.name)]
    first, second = ((run.sections("data"), run.all_checksums()) for run in runs)
    assert first == second
    assert list(first[1]) == ["panel.csv"]


def test_a_tie_is_no_fall_whichever_way_the_sums_are_rounded():
    draws = np.array([[[0.3], [0.2]]])
    assert chance_below(draws, np.full(draws.shape, 0.1 + 0.2)) == [0.5]
