"""The settings in a bundle must load as those that were run, in the same order."""

import re
import shutil

import pytest
import yaml

from comove.run.bundle.archive import Manifest
from comove.run.bundle.make import Inputs
from comove.run.bundle.verify import stage
from comove.run.project import Project
from comove.settings.load import load_study, read_yaml
from comove.settings.study import Study
from simulated import ROOT, clear_panel

STUDIES = sorted(path.stem for path in (ROOT / "config/studies").glob("*.yaml"))


@pytest.mark.parametrize("name", STUDIES)
def test_every_variant_of_a_bundled_study_comes_back(name, tmp_path, request):
    config = {"studies": name, "variants": "all", "results": str(tmp_path)}
    if re.search("oecd|nyfed", (ROOT / f"config/studies/{name}.yaml").read_text("utf-8")):
        config["mirror"] = str(request.getfixturevalue("mirror"))
    inputs = Inputs(project := Project(config), name)
    (path := tmp_path / "study.yaml").write_text(yaml.safe_dump(inputs.settings(), sort_keys=False))
    assert all(re.match("bank_positions|nowcast/", own) for own in inputs.own.values())  # mirrored
    loaded = load_study(path, read_yaml(path)).values()
    for run, study in zip(project.family(name), loaded, strict=True):
        ran = Study.model_validate(inputs._of_run(run))
        one, other = (
            s.model_dump_json(indent=1, exclude={"title", "variants"}) for s in (study, ran)
        )
        assert one == other, run
    for file, record in inputs.records.items():
        (tmp_path / record["place"]).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(file, tmp_path / record["place"])
    records = list(inputs.records.values())
    manifest = Manifest(study="study", code="", platforms=[], inputs=records, files={})
    stage(manifest, tmp_path, tmp_path / "new", tmp_path / "inputs/sources")
    assert all((tmp_path / "new" / record["place"]).is_file() for record in records)


@pytest.mark.parametrize(
    ("withhold", "own"), [([], {"inputs/a.csv": "~/a.csv"}), (["~/a.csv"], {}), (["a.csv"], {})]
)
def test_own_files_are_named_unless_withheld_by_any_spelling(withhold, own, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    clear_panel().to_csv(tmp_path / "a.csv", index_label="period")
    study = {"data": {"file": "~/a.csv", "transform": "none"}, "withhold": withhold}
    (path := tmp_path / "mine.yaml").write_text(yaml.safe_dump(study))
    inputs = Inputs(Project({"studies": [str(path)]}), "mine")
    inputs.settings()
    assert inputs.own == own
    assert [record["included"] for record in inputs.records.values()] == [bool(own)]
