"""The wheel, far from the checkout; and the workflow as a Snakemake module."""

import os
import subprocess
import sys
from pathlib import Path

from comove.base.environment import code_version
from running import jobs, snakemake
from simulated import ROOT


def test_the_wheel_starts_a_folder_that_runs(tmp_path):
    site, folder = tmp_path / "site packages", tmp_path / "my folder"
    options = ["--quiet", "--no-deps", "--no-index", "--no-build-isolation", "--target", site]
    subprocess.run([sys.executable, "-m", "pip", "install", *options, ROOT], check=True)
    environment = os.environ | {"PYTHONPATH": str(site)}

    def run(*arguments):
        return subprocess.run(
            [sys.executable, *arguments],
            cwd=tmp_path,
            env=environment,
            capture_output=True,
            text=True,
        )

    program = "from comove.base import environment as f; print(f.HOME, f.code_version())"
    assert run("-c", program).stdout == f"{site / 'comove/bundled'} {code_version()}\n"
    assert run(site / "bin/comove", "init", folder).returncode == 0
    assert "already has" in run(site / "bin/comove", "init", folder).stderr
    (tmp_path / "Ann's env").symlink_to(sys.prefix)
    python = tmp_path / "Ann's env" / Path(sys.executable).relative_to(sys.prefix)
    options = {"root": folder, "python": python, "PYTHONPATH": str(site)}
    assert jobs(snakemake(folder, "--dry-run", **options))["report"] == 2
    snakemake(folder, "results/my-study/figures/data.png", **options)
    assert (folder / "results/my-study/panel.csv").read_text().startswith("period,USA,JPN")


def test_it_loads_as_a_module(tmp_path):
    (tmp_path / "Snakefile").write_text(
        f"module comove:\n    snakefile: {str(ROOT / 'workflow/Snakefile')!r}\n"
        "    config: {'studies': 'us-long-run', 'results': 'out'}\n\n"
        "use rule * from comove as comove_*\n"
    )
    planned = jobs(snakemake(tmp_path, "comove_all", "--dry-run", root=tmp_path))
    assert planned["comove_chain"] == 4 * planned["comove_check"] == 4 * 3
    snakemake(tmp_path, "out/us-long-run/panel.csv", "--cores", "1", root=tmp_path)
    assert (tmp_path / "out/us-long-run/panel.csv").read_text().startswith("period,")
