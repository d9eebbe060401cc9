"""The settings in a bundle must load as those that were run, in the same order."""

import pytest
import yaml

from comove.run.bundle.portable import Inputs
from comove.run.project import Project
from comove.settings.load import load_study, read_yaml
from comove.settings.study import Study
from simulated import ROOT

STUDIES = sorted(path.stem for path in (ROOT / "config/studies").glob("*.yaml"))


@pytest.mark.parametrize("name", STUDIES)
def test_every_variant_of_a_bundled_study_comes_back(name, tmp_path, request):
    config = {"studies": name, "variants": "all", "results": str(tmp_path)}
    if "oecd" in (ROOT / f"config/studies/{name}.yaml").read_text("utf-8"):
        config["mirror"] = str(request.getfixturevalue("mirror"))
    inputs = Inputs(project := Project(config), name)
    (path := tmp_path / "study.yaml").write_text(yaml.safe_dump(inputs.settings(), sort_keys=False))
    loaded = load_study(path, read_yaml(path)).values()
    for run, study in zip(project.family(name), loaded, strict=True):
        ran = Study.model_validate(inputs._of_run(run))
        one, other = (
            s.model_dump_json(indent=1, exclude={"title", "variants"}) for s in (study, ran)
        )
        assert one == other, run
