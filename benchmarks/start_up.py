"""The time of ./run on all cores, in a fresh clone: from nothing, cold, warm, and with no work."""

import os
import shutil
import subprocess
import tempfile
import time
from pathlib import Path

from shared import ROOT


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        clone = Path(name) / "comove"
        subprocess.run(["git", "clone", "--quiet", ROOT, clone], check=True)
        environment = os.environ | {"COMOVE_CACHE": str(Path(name) / "cache"), "PYTHONPATH": ""}

        def run(label: str, *arguments: str) -> None:
            started = time.perf_counter()
            command = [str(clone / "run"), *arguments]
            subprocess.run(command, cwd=clone, env=environment, check=True, capture_output=True)
            print(f"{label:44}{time.perf_counter() - started:6.1f} s", flush=True)

        run("installing the packages", "--version")
        run("cold: compiling, then the default studies")
        shutil.rmtree(clone / "results")
        run("warm: the default studies")
        run("again, with nothing to do")


if __name__ == "__main__":
    main()
