"""Running the workflow as a user does."""

import os
import re
import subprocess
import sys

from simulated import ROOT


def command(*arguments, root=ROOT, python=sys.executable):
    return [python, "-m", "snakemake", "--snakefile", root / "Snakefile", *arguments]


def snakemake(folder, *arguments, root=ROOT, python=sys.executable, fails=False, **environment):
    """The output of a run in `folder`."""
    done = subprocess.run(
        command(*arguments, root=root, python=python),
        cwd=folder,
        env=os.environ | environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
    )
    assert bool(done.returncode) == fails, done.stdout
    return done.stdout


def jobs(output):
    """How many jobs of each rule a run, or a dry run, has."""
    table = output.partition("Job stats:")[2].partition("\ntotal")[0]
    return {rule: int(n) for rule, n in re.findall(r"^(?!default)(\w+) +(\d+)$", table, re.M)}
