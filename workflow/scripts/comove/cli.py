"""The command `comove`."""

import argparse
import shutil
import sys
import tempfile
from pathlib import Path

from comove import __version__
from comove.base.errors import ComoveError, listing
from comove.home import HOME, LIBRARY
from comove.run.bundle import MAX_GB
from comove.run.launch import printable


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
    print(f"In {folder}, run `snakemake --cores all`. Then edit config/studies/my-study.yaml.")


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
        raise ComoveError(f"{error}\nThe results were not reproduced. See {folder}.") from None
    text = "\n".join(account(comparison))
    if comparison.faults:
        raise ComoveError(f"{text} See {folder}.")
    if keep:
        print(f"The new figures and reports are in {comparison.new / 'results'}.")
    else:
        shutil.rmtree(folder)
        print("To read the new figures and reports, add --keep.")
    print(printable(text))


def main() -> None:
    parser = argparse.ArgumentParser(prog="comove", description="How economies move together.")
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(dest="command", required=True)
    commands.add_parser("init", help="start a study folder").add_argument("folder", type=Path)
    checking = commands.add_parser("verify", help="check a bundle against its manifest")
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
    given = parser.parse_args()
    try:
        if given.command == "init":
            init(given.folder)
        else:
            verify(given.bundle, given.rerun, given.mirror, given.max_gb, given.keep)
    except (ComoveError, OSError) as error:
        sys.exit(printable(f"comove: {error}"))
