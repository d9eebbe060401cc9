"""./run, in a copy of the checkout whose interpreters and Snakemake are stand-ins."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from simulated import ROOT

# It answers the probe and stands in for venv and pip. Anything else goes to a real Python.
INTERPRETER = """#!/bin/sh
echo "{name} $*" >>"{log}"
case "$*" in
  *probe.py) echo "{answer}"; exit {status} ;;
  "-m venv "*) mkdir -p "$3/bin"; ln -s "{path}" "$3/bin/python" 2>/dev/null; exit 0 ;;
  "-m pip "*) exit {pip} ;;
esac
PYTHONUSERBASE="{site}" exec "{real}" "$@"
"""
# Like Snakemake, it starts a job in the working folder.
PROGRAM = """import json, subprocess, sys
if "job" not in sys.argv:
    subprocess.run([sys.executable, "-m", "snakemake", "job"], check=True)
    print(json.dumps(sys.argv[1:]))
"""
TOOLS = ["bash", "cat", "cmp", "cp", "dirname", "ln", "mkdir", "rm"]


class Checkout:
    def __init__(self, folder):
        self.root, self.bin, self.work = folder / "my clone", folder / "bin", folder / "work"
        self.log, self.site = folder / "log", folder / "site"
        shutil.copytree(ROOT / "envs", self.root / "envs")
        shutil.copy(ROOT / "run", self.root)
        packages = self.site / "lib/python{}.{}/site-packages".format(*sys.version_info)
        for path in packages / "snakemake.py", self.root / "workflow/scripts/comove.py":
            path.parent.mkdir(parents=True)
            path.write_text(PROGRAM)
        self.work.mkdir()
        self.bin.mkdir()
        for tool in TOOLS:
            (self.bin / tool).symlink_to(shutil.which(tool))

    def python(self, name, fault=None, pip=0):
        path = self.bin / name
        probe = {"answer": path if fault is None else fault, "status": int(fault is not None)}
        places = {"log": self.log, "site": self.site, "path": path, "real": sys._base_executable}
        path.write_text(INTERPRETER.format(name=name, pip=pip, **probe, **places))
        path.chmod(0o755)

    def run(self, *arguments, **environment):
        """Afterwards, `calls` has each start of an interpreter."""
        self.log.write_text("")
        done = subprocess.run(
            [self.root / "run", *arguments],
            cwd=self.work,
            env={"PATH": str(self.bin)} | environment,
            capture_output=True,
            text=True,
        )
        self.calls = self.log.read_text().splitlines()
        return done

    def ran_with(self, **environment):
        done = self.run(**environment)
        assert done.returncode == 0, done.stderr
        return self.calls[-1].split()[0]


@pytest.fixture
def checkout(tmp_path):
    return Checkout(tmp_path)


def test_it_passes_over_interpreters_that_cannot_install_the_pins(checkout):
    checkout.python("python3", fault="is 3.15.")
    checkout.python("python3.13", fault="")
    checkout.python("python3.12")
    assert checkout.ran_with() == "python3.12"


@pytest.mark.parametrize(
    ("chosen", "line"),
    [
        ("", "comove: python3 is 3.15.\n"),
        ("old", "comove: old is 3.10.\n"),
        ("absent", "comove: found no Python 3.11 or later at PYTHON=absent. Install"),
    ],
)
def test_with_no_fit_interpreter_it_says_one_line_and_builds_nothing(checkout, chosen, line):
    checkout.python("python3", fault=None if chosen else "is 3.15.")
    checkout.python("old", fault="is 3.10.")
    done = checkout.run(PYTHON=chosen)
    assert done.returncode == 1
    assert done.stderr.startswith(line)
    assert done.stderr.count("\n") == 1
    assert not (checkout.root / ".venv").exists()


@pytest.mark.parametrize("pip", [0, 1])
def test_python_is_honoured_after_an_install_that_worked_or_failed(checkout, pip):
    checkout.python("python3", pip=pip)
    checkout.python("other")
    assert checkout.run().returncode == pip
    assert checkout.ran_with(PYTHON="other") == "other"
    assert sum("-m pip" in call for call in checkout.calls) == 1
    assert checkout.ran_with() == "other"


def test_a_wrong_python_leaves_the_environment_as_it_was(checkout):
    checkout.python("python3")
    checkout.run()
    assert checkout.run(PYTHON="absent").returncode == 1
    assert checkout.ran_with() == "python3"
    assert len(checkout.calls) == 1


def test_a_later_call_installs_only_when_the_pins_change_and_keeps_its_python(checkout):
    checkout.python("python3")
    checkout.python("other")
    checkout.run(PYTHON="other")
    assert checkout.run().stderr == ""
    assert len(checkout.calls) == 1
    checkout.run(PYTHON="other")
    assert not any("-m pip" in call or "-m venv" in call for call in checkout.calls)
    (checkout.root / "envs/requirements.txt").write_text("new==1\n")
    assert checkout.ran_with() == "other"
    assert any("-m pip" in call for call in checkout.calls)


def test_an_environment_that_the_user_made_is_never_deleted(checkout):
    checkout.python("python3")
    checkout.python("other")
    (checkout.root / ".venv/bin").mkdir(parents=True)
    (checkout.root / ".venv/bin/python").symlink_to(checkout.bin / "other")
    assert checkout.ran_with() == "other"
    assert "was not made by ./run" in checkout.run(PYTHON="python3").stderr
    assert checkout.ran_with() == "other"


def plant(folder, *names):
    """Python files that leave the returned marker if they are ever run."""
    marker = folder / "marker"
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(f"open({str(marker)!r}, 'w').close()\n")
    return marker


@pytest.mark.parametrize("path", ["", ":/nowhere", "."])
@pytest.mark.parametrize("command", ["all", "slurm", "verify"])
def test_nothing_is_imported_from_the_working_folder(checkout, command, path):
    checkout.python("python3")
    names = ["snakemake.py", "comove/__init__.py", "json.py", "sitecustomize.py"]
    marker = plant(checkout.work, *names)
    done = checkout.run(command, PYTHONPATH=path)
    assert done.returncode == 0, done.stderr
    assert not marker.exists()


def test_nor_while_installing(checkout):
    """With the real probe, in a real environment that lacks pip and so installs nothing."""
    marker = plant(checkout.work, "venv.py", "pip.py", "platform.py", "sitecustomize.py")
    venv = checkout.root / ".venv"
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", venv], check=True)
    (venv / "requirements.txt").write_text("earlier==1\n")
    done = checkout.run(PYTHON=sys.executable)
    assert "No module named pip" in done.stderr
    assert not marker.exists()


def test_it_refuses_a_folder_from_which_snakemake_would_import_plugins(checkout):
    from snakemake import PIP_DEPLOYMENTS_PATH

    checkout.python("python3")
    (checkout.work / PIP_DEPLOYMENTS_PATH).mkdir(parents=True)
    assert "Move or delete it" in checkout.run().stderr
    assert not any("snakemake" in call for call in checkout.calls)


@pytest.mark.parametrize(
    ("arguments", "cores", "retries"),
    [
        ([], 3, 0),
        (["slurm"], 4, 0),
        (["--workflow-profile", "profiles/default"], 5, 0),
        (["slurm", "--workflow-profile", "mine"], 6, 2),
        (["--profile", "mine"], 3, 2),
    ],
)
def test_the_working_folders_profile_is_used_only_when_named(
    checkout, monkeypatch, arguments, cores, retries
):
    from snakemake.cli import parse_args

    profiles = {
        checkout.root / "profiles/default": "cores: 3",
        checkout.root / "profiles/slurm": "cores: 4",
        checkout.work / "profiles/default": "cores: 5",
        checkout.work / "mine": "cores: 6\nretries: 2",
    }
    for folder, text in profiles.items():
        folder.mkdir(parents=True)
        (folder / "config.yaml").write_text(text)
    (checkout.work / "Snakefile").touch()
    checkout.python("python3")
    monkeypatch.chdir(checkout.work)
    _, parsed = parse_args(json.loads(checkout.run(*arguments).stdout))
    assert (parsed.cores, parsed.retries) == (cores, retries)
    assert Path(parsed.snakefile) == checkout.root / "Snakefile"
