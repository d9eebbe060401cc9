"""Peak memory of each rule on 190 simulated series over 143 periods, with 4,000 kept draws.

It runs the workflow in a temporary folder, which needs about 6 GB, and reads the jobs' logs.
With --chains it runs only two chains, of 100 and of 4,000 kept draws.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import yaml

from comove.base.tables import write_panel
from shared import ROOT, enlarged, study_model


def main() -> None:
    model = enlarged(study_model("great-moderation"), series=10)
    study = {
        "data": {"file": "panel.csv", "transform": "none"},
        "groups": {"europe": list(model.membership.index[model.membership["europe"]])},
        "model": {"factors": model.settings.factors},
        "sampler": {"warmup": 200, "draws": 2000, "thin": 2},
        "scouts": {"sweeps": 200},
        "convergence": {"on_failure": "warn"},
        "variants": {"short": {"sampler": {"draws": 200}}, "long": {"sampler": {"draws": 8000}}},
    }
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_panel(model.panel, folder / "panel.csv")
        (folder / "large.yaml").write_text(yaml.safe_dump(study, sort_keys=False))
        command = [sys.executable, "-m", "snakemake", "--snakefile", str(ROOT / "Snakefile")]
        # The first target pays for any compiling, so that the chains compared below do not.
        chains = [f"variants/{variant}/chains/1.nc" for variant in ("short", "long")]
        for targets in ["scouts.nc"], chains + ["report.html"] * ("--chains" not in sys.argv):
            files = [f"results/large/{target}" for target in targets]
            arguments = [*command, *files, "--config", "studies=large.yaml", "variants=none"]
            subprocess.run(arguments, cwd=folder, check=True, capture_output=True)
        for log in sorted(folder.glob("results/large/**/*.log")):
            run = log.parent.parent.name
            print(f"{run:6}{log.stem:24}{log.read_text().splitlines()[-1]}")


if __name__ == "__main__":
    main()
