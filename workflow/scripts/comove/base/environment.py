"""What results were made with: the library's code, the packages and the platform."""

import hashlib
import os
import platform
from collections.abc import Iterable
from functools import cache
from importlib.metadata import version
from pathlib import Path

from comove.home import HOME, LIBRARY

# The packages and files behind each kind of result. Those of `models` decide the draws.
SOURCES = {"data": ["base", "data", "settings/data.py", "settings/files.py"]}
SOURCES["models"] = ["base", "models", "settings/model.py", "settings/sampler.py"]
SOURCES["analyses"] = ["base", "settings", "data", "models", "analyses"]
SOURCES["report"] = [*SOURCES["analyses"], "report", "run/reporting.py"]
NUMERICAL = ("llvmlite", "numba", "numpy", "pandas", "scipy", "statsmodels")
OTHERS = ("h5netcdf", "h5py", "jinja2", "matplotlib", "pyarrow", "pydantic", "snakemake")
# numba's settings that change the machine code, besides the CPU's name.
CODE_SETTINGS = (
    *("CPU_FEATURES", "ENABLE_AVX", "OPT", "LOOP_VECTORIZE", "SLP_VECTORIZE"),
    *("DISABLE_INTEL_SVML", "DISABLE_JIT", "BOUNDSCHECK"),
)
# These make numpy and its BLAS take other routines than the CPU's own.
DISPATCH_VARIABLES = (
    *("NPY_DISABLE_CPU_FEATURES", "NPY_ENABLE_CPU_FEATURES"),
    *("OPENBLAS_CORETYPE", "MKL_CBWR", "MKL_ENABLE_INSTRUCTIONS"),
)


@cache
def code_hash(package: str) -> str:
    """A hash of a package, and of the code that it builds on."""
    places = [LIBRARY / name for name in SOURCES[package]]
    files = [path for place in places for path in (place.rglob("*") if place.is_dir() else [place])]
    return _digest(path for path in files if path.suffix in (".py", ".jinja", ".js", ".bib"))


def code_version() -> str:
    """A hash of the whole workflow, the same in a checkout and in an installed package."""
    workflow = HOME / "workflow"
    others = HOME / "envs", HOME / "resources"  # which an installed library has inside it
    library = (path for path in LIBRARY.rglob("*.py") if not any(map(path.is_relative_to, others)))
    return _digest({*library, *workflow.rglob("*.py"), *workflow.rglob("*.smk")})


def _digest(files: Iterable[Path]) -> str:
    digests = sorted(hashlib.sha256(path.read_bytes()).digest() for path in files)
    return hashlib.sha256(b"".join(digests)).hexdigest()[:16]


def package_versions() -> dict[str, str]:
    return {name: version(name) for name in sorted(NUMERICAL + OTHERS)}


def compile_target() -> str:
    """The CPU that numba compiles for, and a hash of its features and of numba's settings.

    They are read from numba, which takes them from NUMBA_ variables and from .numba_config.yaml.
    """
    import numba  # slow to import, and jobs that only read draws do without
    from llvmlite import binding as llvm

    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot tell on every system
        features = ""
    settings = [getattr(numba.config, name, None) for name in CODE_SETTINGS]
    digest = hashlib.sha256(f"{features} {settings}".encode()).hexdigest()[:12]
    cpu = llvm.get_host_cpu_name() if numba.config.CPU_NAME is None else numba.config.CPU_NAME
    return f"{cpu} {digest}"


def platform_name() -> str:
    """All that can change how arithmetic rounds. Where it is the same, so are the draws."""
    from llvmlite import binding as llvm

    system = [platform.system(), platform.machine(), llvm.get_host_cpu_name(), *platform.libc_ver()]
    parts = [" ".join(system).strip(), f"compiled for {compile_target()}"]
    parts += [f"{name}={os.environ[name]}" for name in DISPATCH_VARIABLES if name in os.environ]
    parts += [f"Python {platform.python_version()}"]
    return ", ".join(parts + [f"{name} {version(name)}" for name in NUMERICAL])
