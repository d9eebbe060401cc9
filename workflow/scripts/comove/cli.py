"""The command `comove`."""

import argparse
import shutil
import sys
import tempfile
from pathlib import Path

from comove import __version__
from comove.base.errors import ComoveError
from comove.home import HOME, LIBRARY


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


def verify(bundle: Path, again: bool, mirror: Path | None) -> None:
    from comove.run.bundle.verify import checked_manifest, rerun  # slow to import

    manifest = checked_manifest(bundle)
    print(f"All {len(manifest['files'])} files match the manifest.", flush=True)
    if not again:
        return
    folder = Path(tempfile.mkdtemp(prefix="comove-rerun-"))
    try:
        exact, faults = rerun(bundle, manifest, folder, mirror)
    except ComoveError as error:
        faults, exact = [str(error)], False
    if faults:
        raise ComoveError(
            "\n".join(["The results were not reproduced.", *faults, f"See {folder}."])
        )
    shutil.rmtree(folder)
    how = "exactly" if exact else "within Monte Carlo error, as the platform or the code differs"
    print(f"The results were reproduced {how}.")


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
    given = parser.parse_args()
    try:
        if given.command == "init":
            init(given.folder)
        else:
            verify(given.bundle, given.rerun, given.mirror)
    except (ComoveError, OSError) as error:
        sys.exit(f"comove: {error}")
