"""Can the Python that runs this install the pins? Prints its real path, or why not, and fails.

The limits are those of the pins' wheels. envs/README.md says how to check them.
"""

import os
import platform
import shutil
import sys
import sysconfig
from importlib.util import find_spec
from pathlib import Path

OLDEST, NEWEST = (3, 11), (3, 14)  # h5py has no wheels for 3.15
NEWEST_ON_INTEL_MAC = (3, 13)  # llvmlite's last wheels for these stop here
NEWEST_WITHOUT_COMPILER = (3, 13)  # immutables, which Snakemake needs, has no later wheels
OLDEST_GLIBC, OLDEST_MACOS = (2, 28), (12, 0)
MACOS_IN_DISGUISE = (10, 16)  # what macOS 11 and later tell a program built for 10
PROCESSORS = ("x86_64", "aarch64", "arm64")

OTHER_PYTHON = "Install Python 3.13, and set PYTHON to its path."
OTHER_ROUTE = "docs/install.md has other ways to install."


def numbers(version: str) -> tuple[int, ...]:
    return tuple(int(part) for part in version.split(".")[:2] if part.isdecimal())


def dotted(version: tuple[int, ...]) -> str:
    return ".".join(map(str, version))


def system_fault() -> str:
    system, processor = platform.system(), platform.machine()
    if system not in ("Linux", "Darwin") or processor not in PROCESSORS:
        return f"runs on {system} {processor}, for which some packages have no wheels."
    if system == "Darwin":
        release = platform.mac_ver()[0]
        if numbers(release) < OLDEST_MACOS and numbers(release) != MACOS_IN_DISGUISE:
            return f"runs on macOS {release}, and the packages need {OLDEST_MACOS[0]} or later."
        return ""
    library, release = platform.libc_ver()
    if library != "glibc" or numbers(release) < OLDEST_GLIBC:
        found = f"glibc {release}" if library == "glibc" else "another C library"
        return f"runs on {found}, and the packages need glibc {dotted(OLDEST_GLIBC)} or later."
    return ""


def python_fault() -> str:
    version = numbers(platform.python_version())
    intel_mac = (platform.system(), platform.machine()) == ("Darwin", "x86_64")
    newest = NEWEST_ON_INTEL_MAC if intel_mac else NEWEST
    if not OLDEST <= version <= newest:
        return f"is {dotted(version)}, and the packages need {dotted(OLDEST)} to {dotted(newest)}."
    free_threaded = sysconfig.get_config_var("Py_GIL_DISABLED")
    if platform.python_implementation() != "CPython" or free_threaded or sys.maxsize < 2**32:
        return "is not an ordinary 64-bit CPython, so some packages have no wheels for it."
    if not find_spec("ensurepip"):
        return "cannot make an environment (Debian and Ubuntu need the package python3-venv)."
    if version > NEWEST_WITHOUT_COMPILER and not can_compile():
        return f"is {dotted(version)}, for which one package needs a C compiler and Python.h."
    return ""


def can_compile() -> bool:
    compiler = os.environ.get("CC") or sysconfig.get_config_var("CC") or "cc"
    header = Path(sysconfig.get_path("include")) / "Python.h"
    return bool(shutil.which(compiler.split()[0])) and header.is_file()


def main() -> int:
    for fault, mend in (system_fault(), OTHER_ROUTE), (python_fault(), OTHER_PYTHON):
        if fault:
            print(fault, mend)
            return 1
    # Inside an environment, this is the Python that made it, which outlives it.
    print(Path(getattr(sys, "_base_executable", sys.executable)).resolve())
    return 0


if __name__ == "__main__":
    sys.exit(main())
