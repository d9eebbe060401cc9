"""The command `comove`."""

import argparse
import io
import os
import shutil
import signal
import sys
import tempfile
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from comove import __version__
from comove.base.errors import ComoveError, listing, suggest
from comove.base.files import shown
from comove.data import inspection
from comove.home import BUNDLED, HOME, LIBRARY
from comove.run.bundle import MAX_GB
from comove.run.folder import one_command
from comove.run.launch import STUDY_ENDS, Manner, names_a_file, run_snakemake, run_workflow
from comove.run.screen import printable
from comove.run.study_file import groups_from, split_at, study_for

OF_THE_STUDY = ("name", "split", "group", "robust")  # the flags that set no key of `data`


def run(given: argparse.Namespace) -> None:
    """Take a file of data, a study file or a bundled study to its report."""
    path, folder, choices = Path(given.file).expanduser(), given.folder, _choices(given)
    bundled = {study.stem: study for study in BUNDLED.glob("*.yaml")}
    if not path.is_file() and given.file not in bundled:
        hint = "Check the path." if path.suffix or path.is_dir() else suggest(given.file, bundled)
        raise ComoveError(f"{given.file} is neither a file nor a bundled study. {hint}")
    is_data = path.is_file() and path.suffix not in STUDY_ENDS
    flags = ["set"] if given.settings else [*choices, *(k for k in OF_THE_STUDY if vars(given)[k])]
    if flags and not is_data:
        raise ComoveError(
            f"--{flags[0]} is for a file of data, and {given.file} is a study. Leave the flag out, "
            "and edit the study or a copy of it."
        )
    only_reads = given.dry_run and not is_data
    with nullcontext() if only_reads else one_command(folder / "results"):
        if is_data:
            path = _write_study(path, choices, given)
            print(printable(f"Settings: {shown(path)}"), flush=True)
        _run_study(path if path.is_file() else bundled[given.file], given)


def _write_study(data: Path, choices: dict[str, Any], given: argparse.Namespace) -> Path:
    """The data are settled first, since the other sections depend on them."""
    sections = {
        "groups": groups_from(given.group),
        "analysis": given.split and split_at(given.split),
    }
    sections = {key: section for key, section in sections.items() if section}
    path = study_for(data, given.folder, given.name, choices)
    choices = choices | inspection.answers_for(path)
    path = study_for(data, given.folder, given.name, choices, **sections)
    if not given.robust:
        return path
    from comove.analyses.robustness import usual_variants  # slow to import
    from comove.run.project import Project

    project = Project({"studies": [str(path)]})
    variants = usual_variants(project[path.stem], project.finder(path.stem))
    return study_for(data, given.folder, given.name, choices, **sections, variants=variants)


def _run_study(study: Path, given: argparse.Namespace) -> None:
    config = {"studies": [_as_the_rules_see(study, given.folder)], "results": "results"}
    if given.mirror:
        config["mirror"] = str(given.mirror.absolute())
    manner = Manner(given.slurm, given.profile, given.dry_run, given.verbose, findings=True)
    target = "all bundles" if given.bundle else "all"
    run_workflow(given.folder, config, given.cores, target, manner=manner)


def _choices(given: argparse.Namespace) -> dict[str, Any]:
    """The keys of `data` that flags have set."""
    series, sample = given.series, given.sample
    if series and len(series) == 1:  # a panel needs more, so this is a list with commas
        series = [name.strip() for name in series[0].split(",")]
    if sample:
        sample = [None if end == "-" else end for end in sample]
    choices = {"series": series, "sample": sample, "transform": given.transform}
    choices["frequency"] = given.frequency
    flagged = {key: value for key, value in choices.items() if value is not None}
    return inspection.settings_of(given.settings) | flagged


def _as_the_rules_see(study: Path, folder: Path) -> str:
    """They see no more of the folder than its results. A relative path lets the folder move."""
    results, path = (folder / "results").resolve(), study.parent.resolve() / study.name
    return str("results" / path.relative_to(results) if path.is_relative_to(results) else path)


def init(folder: Path) -> None:
    """Start a study folder. Its Snakefile loads the installed workflow."""
    sources = {path.relative_to(LIBRARY / "starter"): path for path in _files(LIBRARY / "starter")}
    sources |= {path.relative_to(HOME): path for path in _files(HOME / "profiles")}
    sources[Path("data/gdp.csv")] = HOME / "resources" / "data" / "pwt91_gdp.csv"
    if taken := [str(name) for name in sources if (folder / name).exists()]:
        raise ComoveError(f"{folder} already has {', '.join(taken)}. Choose a new folder.")
    for name, source in sources.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(source, folder / name)
    print(printable(f"In {folder}, try: comove run config/studies/my-study.yaml"))


def _files(folder: Path) -> list[Path]:
    return sorted(path for path in folder.rglob("*") if path.is_file())


def verify(bundle: Path, again: bool, mirror: Path | None, max_gb: float, keep: bool) -> None:
    from comove.run.bundle.archive import checked_manifest  # slow to import
    from comove.run.bundle.verify import account, rerun

    if mirror and not mirror.is_dir():
        raise ComoveError(f"--mirror: there is no folder {mirror}. Check the path.")
    manifest = checked_manifest(bundle, max_gb)
    print(f"All {len(manifest.files)} files match the manifest.", flush=True)
    if foreign := sorted(manifest.foreign):
        print(f"These are no part of a bundle, and are ignored: {listing(foreign, 12)}.")
    if not again:
        return
    folder = Path(tempfile.mkdtemp(prefix="comove-rerun-"))
    try:
        comparison = rerun(bundle, manifest, folder, mirror)
    except ComoveError as error:
        raise ComoveError(f"{error}\nThe study was not run again. See {folder}.") from None
    text = "\n".join(account(comparison))
    if comparison.faults:
        raise ComoveError(f"{text} See {folder}.")
    if keep:
        print(f"The new figures and reports are in {comparison.new / 'results'}.")
    else:
        shutil.rmtree(folder)
        print("To read the new figures and reports, add --keep.")
    print(printable(text))


def _add_run(running: argparse.ArgumentParser) -> None:
    running.add_argument("file", help="a file of data, a study file, or a bundled study's name")
    data = running.add_argument_group("for a file of data")
    data.add_argument("--series", nargs="+", metavar="NAME", help="those to use (default: all)")
    data.add_argument(
        "--sample",
        nargs=2,
        metavar=("FIRST", "LAST"),
        help="the periods to use, such as 1980Q1 2019Q4; - leaves an end open",
    )
    data.add_argument(
        "--transform",
        help="growth, year-on-year, difference, hp, none, ... (default: what fits the data)",
    )
    data.add_argument("--frequency", help="mixed, to keep slower series beside faster ones")
    inspection.add_settings(data)
    data.add_argument("--split", metavar="PERIOD", help="compare the time before it with the rest")
    data.add_argument(
        "--group",
        action="append",
        default=[],
        metavar="NAME=A,B,C",
        help="series to report on together; it may be given several times",
    )
    data.add_argument("--robust", action="store_true", help="also run the usual variants")
    data.add_argument("--name", help="of the study and its results (default: the file's)")
    add = running.add_argument
    add("--folder", type=Path, default=Path(), help="where results/ goes (default: here)")
    add("--cores", type=_cores, help="how many to use (default: all)")
    add("--slurm", action="store_true", help="send the long jobs to a Slurm cluster")
    add("--profile", type=Path, help="a Snakemake profile to use in place of comove's")
    add("--mirror", type=Path, help="a folder to look in before downloading data")
    add("--bundle", action="store_true", help="also archive the study, as bundle.zip")
    add("--dry-run", "-n", action="store_true", help="list the jobs, and run none")
    add("--verbose", action="store_true", help="show Snakemake's output")


def _cores(text: str) -> int | None:
    if text == "all":
        return None
    if not text.isdecimal() or not int(text):
        raise argparse.ArgumentTypeError(f"'{text}' is no number of cores. Give one, such as 2.")
    return int(text)


def _add_verify(checking: argparse.ArgumentParser) -> None:
    checking.add_argument("bundle", type=Path)
    checking.add_argument("--rerun", action="store_true", help="repeat the study, and compare")
    checking.add_argument(
        "--mirror", type=Path, help="a folder with data that the bundle withholds"
    )
    checking.add_argument("--keep", action="store_true", help="keep the results of the rerun")
    checking.add_argument(
        "--max-gb",
        type=float,
        default=MAX_GB,
        help="the most that the bundle may unpack to, in GB (default: %(default)g)",
    )


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="comove", description="How economies move together.")
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(dest="command", required=True)
    _add_run(commands.add_parser("run", help="take a file of data, or a study, to a report"))
    inspection.add_arguments(commands.add_parser("inspect", help="show how a file is read"))
    commands.add_parser("init", help="start a study folder").add_argument("folder", type=Path)
    _add_verify(commands.add_parser("verify", help="check a bundle against its manifest"))
    return parser


def _dispatch(arguments: list[str]) -> None:
    if arguments[:1] == ["checkout"]:  # ./run, which names the Snakefile and the profile
        fixed, arguments = arguments[1:4], arguments[4:]
        slurm = Path(fixed[-1]).name == "slurm"
        if not names_a_file(arguments):
            run_snakemake(fixed, arguments, slurm)
            return
        arguments = ["run", *arguments, *(["--slurm"] if slurm else [])]
    given = _parser().parse_args(arguments)
    if given.command == "run":
        run(given)
    elif given.command == "inspect":
        inspection.main(given)
    elif given.command == "init":
        init(given.folder)
    else:
        verify(given.bundle, given.rerun, given.mirror, given.max_gb, given.keep)


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):  # the terminal may lack some letters of a name
        sys.stdout.reconfigure(errors="backslashreplace")
    # Left to itself, a kill would end this process and leave Snakemake running.
    usual = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        _dispatch(sys.argv[1:])
    except BrokenPipeError:  # as under `head`. On the usual way out, Python would complain of it.
        os._exit(128 + signal.SIGPIPE)
    except (ComoveError, OSError) as error:
        sys.exit(printable(f"comove: {error}"))
    except KeyboardInterrupt:
        sys.exit(128 + signal.SIGINT)
    finally:
        signal.signal(signal.SIGTERM, usual)
