"""The joint-distribution test must fail on errors planted in a copy of the kernels."""

import json
import os
import shutil
import subprocess
import sys

import pytest

from simulated import ROOT

PLANTED = {
    "a wrong degree of freedom": (
        "autoregression.py",
        "prior.df + len(values),",
        "prior.df + len(values) - 1,",
    ),
    "a dropped initial-condition term": (
        "autoregression.py",
        "math.log(new_determinant / determinant)",
        "0.0 * math.log(new_determinant / determinant)",
    ),
    "a skipped acceptance step": (
        "autoregression.py",
        "accepts(rng, work.noise, log_ratio, law.live[pack])",
        "new_determinant > 0.0",
    ),
}
PROGRAM = "import geweke as g, json; print(json.dumps(g.largest_discrepancy(g.small_model(True))))"


@pytest.mark.parametrize("error", PLANTED)
def test_planted_error_is_caught(error, tmp_path):
    file, right, wrong = PLANTED[error]
    shutil.copytree(ROOT / "workflow/scripts/comove", tmp_path / "comove")
    source = tmp_path / "comove/estimate/kernels" / file
    text = source.read_text(encoding="utf-8")
    assert text.count(right) == 1
    source.write_text(text.replace(right, wrong), encoding="utf-8")
    paths = os.pathsep.join([str(tmp_path), str(ROOT / "tests")])
    environment = os.environ | {"PYTHONPATH": paths, "COMOVE_CACHE": str(tmp_path / "cache")}
    output = subprocess.check_output([sys.executable, "-c", PROGRAM], env=environment)
    moment, t, limit = json.loads(output)
    print(f"{error}: {moment}, t = {t:.2f}, limit {limit:.2f}")
    assert t > limit
