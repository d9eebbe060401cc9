"""What ./run does with its arguments, which may be a file to study or Snakemake's own."""

import argparse
import os
from pathlib import Path

import yaml

from comove.home import HOME
from comove.run.launch import MIRROR_SETTING, SNAKEMAKE, Manner, cache_variables, follow

STUDY_ENDS = (".yaml", ".yml")


def names_a_file(arguments: list[str]) -> bool:
    """Whether they start with data or a study. A target is a rule, or a file among the results."""
    if not arguments or arguments[0].startswith("-"):
        return False
    if any(own.startswith(("--config", "-C", "--workflow-profile")) for own in arguments):
        return False  # the results may be anywhere
    first = Path(arguments[0])
    results = yaml.safe_load((HOME / "config" / "config.yaml").read_bytes())["results"]
    if first.suffix in STUDY_ENDS:
        return True
    return bool(first.suffix) and not first.is_relative_to(Path(results).expanduser())


def run_snakemake(fixed: list[str], arguments: list[str], slurm: bool) -> None:
    """A plain run is watched. With any other flag, Snakemake prints as it would by itself."""
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False, exit_on_error=False)
    parser.add_argument("targets", nargs="*")
    parser.add_argument("--config", "-C", "--configfile", "--configfiles", nargs="*")
    parser.add_argument("--forcerun", "-R", "--set-resources", "--default-resources", nargs="*")
    parser.add_argument("--cores", "-c", "--jobs", "-j", "--local-cores")
    parser.add_argument("--forceall", "-F", "--force", "-f", action="store_true")
    try:
        given, others = parser.parse_known_intermixed_args(arguments)
    except argparse.ArgumentError:
        others = arguments
    if others:
        os.execve(SNAKEMAKE[0], [*SNAKEMAKE, *fixed, *arguments], os.environ | cache_variables())
    manner = Manner(slurm=slurm, findings=given.targets in ([], ["all"]), mirror=MIRROR_SETTING)
    follow([*fixed, *arguments], Path(), Path(), manner)
