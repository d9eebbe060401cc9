"""The joint-distribution test must fail on errors planted in a copy of the kernels."""

import json
import os
import shutil
import subprocess
import sys

import pytest

from simulated import ROOT

# So that the copy compiles once, each error is switched on by a number that normal errors ignore.
ON = "prior.outliers.hits == "
PLANTED = {
    "a wrong degree of freedom": (
        "volatility",
        "df, squares[0] = known",
        f"df, squares[0] = max(known[0] - ({ON}10), 0.0), known[1]",
    ),
    "a dropped initial-condition term": (
        "autoregression",
        "log(new_determinant / determinant)",
        f"(0.0 if {ON}20 else 1.0) * log(new_determinant / determinant)",
    ),
    "a skipped acceptance step": (
        "autoregression",
        "accepts(rng, log_ratio, prior.live[pack])",
        f"new_determinant > 0.0 if {ON}30 else accepts(rng, log_ratio, prior.live[pack])",
    ),
    "a way back that is not overrelaxed": (
        "volatility",
        "gain * back[row]",
        f"(1.0 if {ON}40 else gain) * back[row]",
    ),
}
PROGRAM = """
import json, geweke
for hits in 10, 20, 30, 40:
    geweke.PROPER_PRIORS["outliers"] = {"probability": 0.25, "strength": 4 * hits}
    print(json.dumps(geweke.largest_discrepancy(geweke.small_model(True))))
"""


@pytest.mark.long
def test_planted_errors_are_caught(tmp_path):
    shutil.copytree(ROOT / "workflow/scripts/comove", tmp_path / "comove")
    for name, right, wrong in PLANTED.values():
        source = tmp_path / f"comove/models/bayes/kernels/{name}.py"
        text = source.read_text(encoding="utf-8")
        assert text.count(right) == 1
        source.write_text(text.replace(right, wrong), encoding="utf-8")
    paths = os.pathsep.join([str(tmp_path), str(ROOT / "tests")])
    environment = os.environ | {"PYTHONPATH": paths, "COMOVE_CACHE": str(tmp_path / "cache")}
    output = subprocess.check_output([sys.executable, "-c", PROGRAM], env=environment)
    for error, line in zip(PLANTED, output.splitlines(), strict=True):
        moment, t, limit = json.loads(line)
        print(f"{error}: {moment}, t = {t:.2f}, limit {limit:.2f}")
        assert t > limit, error
