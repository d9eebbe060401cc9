"""What results were made with."""

import platform
from importlib.metadata import version

from llvmlite import binding as llvm

NUMERICAL = ("llvmlite", "numba", "numpy", "pandas", "scipy", "statsmodels")
OTHERS = ("h5netcdf", "h5py", "jinja2", "matplotlib", "pyarrow", "pydantic", "snakemake")


def package_versions() -> dict[str, str]:
    return {name: version(name) for name in sorted(NUMERICAL + OTHERS)}


def platform_name() -> str:
    """All that can change how arithmetic rounds. Where it is the same, so are the draws."""
    system = [platform.system(), platform.machine(), llvm.get_host_cpu_name(), *platform.libc_ver()]
    versions = [f"{name} {version(name)}" for name in NUMERICAL]
    return ", ".join([" ".join(system).strip(), f"Python {platform.python_version()}", *versions])
