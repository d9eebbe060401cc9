import re
import sys
import tomllib
from importlib.metadata import packages_distributions

import numpy as np
import pandas as pd
import yaml
from hypothesis import given
from hypothesis import strategies as st

from comove.base.fingerprint import LIBRARY, imported_modules
from comove.base.tables import read_panel, write_panel
from simulated import ROOT

ORDER = [
    "settings",
    "read",
    "transform",
    "estimate",
    "check",
    "evaluate",
    "derive",
    "present",
    "bundle",
]
NAMES = st.text("=+-@'\",; aNÖ日1\n", min_size=1).filter(str.strip) | st.sampled_from(["NA", "nan"])


def test_no_package_imports_a_later_one_or_snakemake():
    for stage, package in enumerate(ORDER):
        for source in (LIBRARY / package).rglob("*.py"):
            imported = {path.relative_to(LIBRARY).parts[0] for path in imported_modules(source)}
            assert not imported & set(ORDER[stage + 1 :]), source
            assert not re.search(r"^\s*(import|from) snakemake", source.read_text("utf-8"), re.M)


@given(st.lists(NAMES, min_size=1, max_size=4, unique=True))
def test_a_panel_comes_back_exactly_and_holds_no_formula(tmp_path_factory, names):
    path = tmp_path_factory.mktemp("panel") / "panel.csv"
    panel = pd.DataFrame(np.random.default_rng(0).normal(size=(2, len(names))), ["1950", "1951"])
    panel.columns, panel.iloc[1, 0] = names, np.nan
    write_panel(panel, path)
    assert read_panel(path).equals(panel)
    assert not any(name[0] in "=+-@" for name in pd.read_csv(path))


def test_every_requirement_is_pinned():
    lists = {path.stem: path.read_text() for path in (ROOT / "envs").glob("*.in")}
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    for stem, names in (lists | {"requirements": "\n".join(project["dependencies"])}).items():
        pins = (ROOT / "envs" / f"{stem}.txt").read_text()
        assert all("==" in line for line in pins.splitlines())
        for name in re.findall(r"^\w[\w-]*", names, re.M):
            assert re.search(f"^{name}==", pins, re.M), name


def test_the_conda_environment_has_the_pins():
    conda = yaml.safe_load((ROOT / "envs/environment.yaml").read_text())["dependencies"][-1]
    assert conda["pip"] == (ROOT / "envs/requirements.txt").read_text().splitlines()


def test_no_script_hides_a_package():
    """Their folder comes first on the jobs' path."""
    scripts = {path.stem for path in (ROOT / "workflow/scripts").glob("*.py")}
    assert not scripts & {*packages_distributions(), *sys.stdlib_module_names}
