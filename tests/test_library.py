import ast
import re
import subprocess
import sys
import tomllib
from importlib.metadata import packages_distributions

import numpy as np
import pandas as pd
import yaml
from hypothesis import given
from hypothesis import strategies as st

from comove.base.tables import read_panel, write_panel
from comove.home import LIBRARY
from simulated import ROOT

ORDER = ["home", "base", "settings", "data", "models", "report", "analyses", "run", "api", "cli"]
KINDS = ["bayes", "ml", "regression"]
NAMES = st.text("=+-@'\",; aNÖ日1\n", min_size=1).filter(str.strip) | st.sampled_from(["NA", "nan"])


def imports():
    """Each module's place, with that of every module of the library that it imports."""
    for source in LIBRARY.rglob("*.py"):
        own = source.relative_to(LIBRARY).with_suffix("").parts
        for node in ast.walk(ast.parse(source.read_text("utf-8"))):
            names = [a.name for a in node.names] if isinstance(node, ast.Import) else []
            if isinstance(node, ast.ImportFrom):
                assert not node.level, source
                names = [f"{node.module}.{alias.name}" for alias in node.names]
            for package, *place in (name.split(".") for name in names):
                assert package != "snakemake", source
                if package == "comove" and place != ["__version__"]:
                    yield own, tuple(place)


def test_every_module_keeps_the_order_of_imports():
    order = [*ORDER, "__init__", "__main__"]
    assert {path.stem for path in LIBRARY.glob("[!.]*")} - {"starter", "__pycache__"} == set(order)
    for own, other in imports():
        assert order.index(other[0]) <= order.index(own[0]), (own, other)


def test_the_models_stand_alone_and_only_they_know_the_kinds():
    for own, other in imports():
        assert (own[0], other[0]) not in {
            ("models", "data"),
            ("report", "models"),
            ("report", "data"),
        }, (own, other)
        if other[0] == "models" and other[1] in KINDS:
            assert own[0] == "analyses" or own[:2] == other[:2], (own, other)
    for source in [*(ROOT / "workflow").rglob("*.py"), *(ROOT / "workflow").rglob("*.smk")]:
        if not {"models", "settings"} & set(
            source.relative_to(ROOT).parts
        ):  # the second validates it
            assert not re.search(r"model\.kind\b|\"(bayes|ml)\"", source.read_text("utf-8")), source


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


def test_a_start_of_snakemake_does_without_the_slowest_imports():
    program = (
        "import sys; from comove.run.project import Project; from comove.run.runs import Run;"
        "import comove.models.ml.kind, comove.models.regression.kind;"
        "Run(Project({'studies': 'great-moderation-annual'}), 'great-moderation-annual');"
        "print(*{'matplotlib', 'numba', 'scipy.stats', 'statsmodels'} & set(sys.modules))"
    )
    output = subprocess.check_output([sys.executable, "-c", program], cwd=LIBRARY.parent, text=True)
    assert not output.strip()
