"""What results were made with."""

import hashlib
import os
import platform
from importlib.metadata import version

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
