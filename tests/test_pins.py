"""What each platform gets from the pins, and which Pythons envs/probe.py lets try."""

import importlib.util
import platform
import sys
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement

from simulated import ROOT

PLATFORMS = [("linux", "x86_64"), ("linux", "aarch64"), ("darwin", "arm64"), ("darwin", "x86_64")]
PIN_FILES = sorted((ROOT / "envs").glob("*.txt"))
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
SLURM = PROJECT["optional-dependencies"]["slurm"]


def applying(lines, system, processor, python):
    machine = {"sys_platform": system, "platform_machine": processor}
    machine |= {"python_version": python, "python_full_version": f"{python}.0"}
    return [r for r in map(Requirement, lines) if not r.marker or r.marker.evaluate(machine)]


def pinned(*machine):
    """Each package's versions, over all the pin files."""
    versions = {}
    for path in PIN_FILES:
        for pin in applying(path.read_text().splitlines(), *machine):
            versions.setdefault(pin.name, set()).update(own.version for own in pin.specifier)
    return versions


@pytest.mark.parametrize("python", ["3.11", "3.13"])
@pytest.mark.parametrize(("system", "processor"), PLATFORMS)
def test_each_platform_gets_one_version_that_the_package_allows(system, processor, python):
    versions = pinned(system, processor, python)
    assert all(len(found) == 1 for found in versions.values())
    for requirement in applying(PROJECT["dependencies"] + SLURM, system, processor, python):
        assert min(versions[requirement.name]) in requirement.specifier, requirement
    has_last_intel_wheels = min(versions["llvmlite"]).startswith("0.45.")
    assert has_last_intel_wheels == ((system, processor) == ("darwin", "x86_64"))


def test_every_dependency_has_a_lower_bound():
    for requirement in map(Requirement, PROJECT["dependencies"] + SLURM):
        assert ">=" in {bound.operator for bound in requirement.specifier}, requirement


@pytest.mark.parametrize(
    ("name", "version"),
    [
        ("pyarrow", "18.0.0"),  # reads periods as numbers
        ("python-calamine", "0.10.0"),  # aborts on a cell in a far corner
        ("filelock", "3.13.0"),
        ("statsmodels", "0.14.5"),
        ("snakemake", "9.0"),
    ],
)
def test_versions_that_fail_are_refused(name, version):
    [wanted] = (r for r in map(Requirement, PROJECT["dependencies"]) if r.name == name)
    assert version not in wanted.specifier


@pytest.mark.parametrize(("system", "processor"), PLATFORMS)
def test_numba_is_capped_at_the_series_that_is_tested(system, processor):
    machine = system, processor, "3.11"
    [wanted] = (r for r in applying(PROJECT["dependencies"], *machine) if r.name == "numba")
    major, minor, _ = min(pinned(*machine)["numba"]).split(".")
    assert f"{major}.{int(minor) + 1}" not in wanted.specifier


@pytest.fixture
def probe():
    specification = importlib.util.spec_from_file_location("probe", ROOT / "envs/probe.py")
    module = importlib.util.module_from_spec(specification)
    specification.loader.exec_module(module)
    return module


def test_the_probe_names_the_python_behind_an_environment(probe, capsys):
    assert probe.main() == 0
    assert Path(capsys.readouterr().out.strip()) == Path(sys._base_executable).resolve()


@pytest.mark.parametrize(
    ("machine", "fault"),
    [
        ("Linux x86_64 glibc 2.28 3.11.0", None),
        ("Linux aarch64 glibc 2.41 3.13.1", None),
        ("Darwin x86_64 macOS 12.7.6 3.13.1", None),
        ("Darwin x86_64 macOS 10.16 3.12.1", None),
        ("Linux x86_64 glibc 2.36 3.10.9", "is 3.10, and the packages need 3.11 to 3.14"),
        ("Linux x86_64 glibc 2.36 3.15.0rc1", "is 3.15, and the packages need 3.11 to 3.14"),
        ("Darwin x86_64 macOS 15.1 3.14.0", "is 3.14, and the packages need 3.11 to 3.13"),
        ("Darwin arm64 macOS 26.0 3.14.0", "needs a C compiler"),
        ("Darwin arm64 macOS 11.7 3.12.1", "runs on macOS 11.7"),
        ("Linux x86_64 glibc 2.17 3.12.1", "runs on glibc 2.17"),
        ("Linux x86_64 musl 1.2.5 3.12.1", "runs on another C library"),
        ("Linux ppc64le glibc 2.36 3.12.1", "runs on Linux ppc64le"),
    ],
)
def test_the_probe_refuses_where_the_pins_have_no_wheels(
    probe, monkeypatch, capsys, machine, fault
):
    system, processor, library, release, python = machine.split()
    monkeypatch.setattr(platform, "system", lambda: system)
    monkeypatch.setattr(platform, "machine", lambda: processor)
    monkeypatch.setattr(platform, "libc_ver", lambda: (library, release))
    monkeypatch.setattr(platform, "mac_ver", lambda: (release,))
    monkeypatch.setattr(platform, "python_version", lambda: python)
    monkeypatch.setenv("CC", "no-such-compiler")
    assert probe.main() == int(fault is not None)
    [line] = capsys.readouterr().out.splitlines()
    assert fault is None or fault in line
