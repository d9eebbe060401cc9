"""Bundles as a stranger might have changed them."""

import hashlib
import json
import zipfile

from simulated import ROOT

STORED = ROOT / "tests/stored/bundle-1.zip"


def member(name, bundle=STORED):
    with zipfile.ZipFile(bundle) as archive:
        return archive.read(name)


def forged(path, changes, bundle=STORED, **claims):
    """A copy whose manifest vouches for the changes. None leaves a file out."""
    with zipfile.ZipFile(bundle) as archive:
        files = {name: archive.read(name) for name in archive.namelist()} | changes
    manifest = json.loads(files.pop("manifest.json")) | claims
    files = {k: v.encode() if isinstance(v, str) else v for k, v in files.items() if v is not None}
    manifest["files"] = {name: hashlib.sha256(data).hexdigest() for name, data in files.items()}
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, data in (files | {"manifest.json": json.dumps(manifest)}).items():
            archive.writestr(name, data)
    return path


def planted(marker):
    """Files that tools take from a working folder. All that any does is to make the marker."""
    code = f"open({str(marker)!r}, 'w').close()\n"
    modules = ["snakemake.py", "pandas.py", "sitecustomize.py", "comove/__init__.py", "Snakefile"]
    modules += [".snakemake/scripts/pandas.py", ".snakemake/pip-deployments/bottleneck.py"]
    return dict.fromkeys(modules, code) | {
        "paths.pth": f"import os; {code}",
        "profiles/default/config.yaml": f"__use_yte__: true\ncores: ?{code}",
        "matplotlibrc": "backend: module://pandas\n",
        ".numba_config.yaml": "cpu_name: generic\n",
        "config/studies/simulated.yaml": "no: study\n",
    }
