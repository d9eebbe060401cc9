"""Running the workflow as a user does."""

import os
import re
import subprocess
import sys
from collections import Counter

from simulated import ROOT


def snakemake(folder, *arguments, root=ROOT, fails=False, **environment):
    """The output of a run in `folder`."""
    command = [sys.executable, "-m", "snakemake", "--snakefile", root / "Snakefile", *arguments]
    done = subprocess.run(
        command,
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
    return Counter(re.findall(r"^(?:local)?rule (?!default)(\w+):", output, re.M))
