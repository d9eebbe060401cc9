"""One small study with every optional section, which is run once for all the tests that copy it."""

import shutil

import yaml
from filelock import FileLock

from comove.base.tables import write_panel
from running import jobs, snakemake
from simulated import ROOT, clear_panel

HOSTILE = "=<b>$x^$ & {y}"
PANEL = clear_panel(periods=40, series=4).rename(columns={"s01": HOSTILE})
OPTIONAL = ["by_series", "correlations", "change", "realised", "specification"]
STUDY = {
    "defaults": 1,
    "title": "<script>alert(1)</script>",
    "note": "These data are simulated.",
    "data": {"file": "my data.csv", "transform": "none", "mask": [["1989Q4", "1989Q4"]]},
    "labels": {"s00": "The first"},
    "model": {"errors": "outlier-robust"},
    "sampler": {"chains": 2, "warmup": 100, "draws": 200, "thin": 2, "start": "guided"},
    "scouts": {"count": 3, "sweeps": 200},
    "convergence": {"on_failure": "warn"},
    "forecast": {"horizon": 3},
    "calibration": {"replications": 12, "warmup": 50, "thin": 1},
    "revisions": {"span": ["1985", "1987"], "pairs": [["baseline", "short"]]},
    "evaluation": {
        "origins": ["1988Q1", "1988Q3"],
        "variants": ["short"],
        "sampler": {"warmup": 50, "draws": 100, "thin": 2},
    },
    "variants": {
        "short": {
            "on_request": True,
            "data": {"sample": [None, "1987Q4"]},
            "model": {"errors": None},
            "scouts": {"count": 0},
            "forecast": None,
            "analysis": {"skip": OPTIONAL},
            "figures": {"dpi": 50},
        }
    },
}


class Folder:
    def __init__(self, root, variants="default"):
        self.root, self.results, self.variants = root, root / "results/my study", variants

    def run(self, *arguments, results="results", fails=False, checkout=ROOT, **changes):
        """With some keys of the study's sections changed."""
        study = {key: STUDY[key] | own if key in STUDY else own for key, own in changes.items()}
        (self.root / "my study.yaml").write_text(yaml.safe_dump(STUDY | study))
        config = "studies=my study.yaml", f"results={results}", f"variants={self.variants}"
        return snakemake(self.root, *arguments, "--config", *config, root=checkout, fails=fails)

    def planned(self, **changes):
        return jobs(self.run("--dry-run", **changes))


def copy_of_the_run(factory, variants="default"):
    """Of pytest's processes, the first to ask makes the run, in the folder that they all share."""
    own = factory.getbasetemp()
    shared = (own.parent if own.name.startswith("popen-gw") else own) / "small study"
    shared.mkdir(exist_ok=True)
    with FileLock(shared.with_suffix(".lock")):
        if not (shared / "results/index.html").exists():
            write_panel(PANEL, shared / "my data.csv")
            Folder(shared).run("--cores", "2")
    root = shutil.copytree(shared, factory.mktemp("a project"), symlinks=True, dirs_exist_ok=True)
    return Folder(root, variants)
