"""The verdict on a changed bundle. The stored bundle stands in for the new run."""

import io
import json
import zipfile

import h5py
import numpy as np
import pandas as pd
import pytest

from bundles import STORED, forged, member
from comove.models.mcmc.store import open_draws
from comove.run.bundle.archive import checked_manifest, unpack
from comove.run.bundle.cells import other_cells
from comove.run.bundle.compare import Comparison
from comove.run.bundle.verify import account

RUN = "results/simulated/"
DRAWS, VARIANCE = RUN + "posterior.nc", RUN + "tables/variance.csv"
CLAIMS = [{}, {"platforms": ["another"]}, {"code": "another"}]
REFUSED = "The results were not reproduced."


def verdict(tmp_path, changes, remake=pytest.fail, **claims):
    manifests = []
    for bundle, name in (forged(tmp_path / "b.zip", changes, **claims), "old"), (STORED, "new"):
        manifests.append(checked_manifest(bundle, 1))
        unpack(bundle, manifests[-1], tmp_path / name)
    comparison = Comparison(tmp_path / "old", tmp_path / "new", *manifests)
    comparison.run(remake)
    return "\n".join(account(comparison))


def table(change):
    return {VARIANCE: change(pd.read_csv(io.BytesIO(member(VARIANCE)))).to_csv(index=False)}


def draws(name, change):
    """The checksum in the notes stays as it was."""
    with h5py.File(content := io.BytesIO(member(DRAWS)), "r+") as file:
        file[name][...] = change(file[name][...])
    return {DRAWS: content.getvalue()}


def failed_check_as_passed():
    name = RUN + "convergence.json"
    return {name: json.dumps(json.loads(member(name)) | {"passed": True})}


def no_results():
    with zipfile.ZipFile(STORED) as archive:
        return {name: None for name in archive.namelist() if name.startswith("results/")}


FORGERIES = {
    "no results": no_results,
    "no draws": lambda: {DRAWS: None},
    "no variances": lambda: {VARIANCE: None},
    "another table": lambda: {RUN + "tables/more.csv": "a\n1\n"},
    "saved chains": lambda: {RUN + "chains/.saved/1.nc": member(DRAWS)},
    "other numbers": lambda: table(lambda t: t.assign(median=t["median"] * 1.001)),
    "blank numbers": lambda: table(lambda t: t.assign(median=np.nan)),
    "no numbers": lambda: table(lambda t: t.select_dtypes(exclude="number")),
    "fewer rows": lambda: table(lambda t: t[1:]),
    "more rows": lambda: table(lambda t: pd.concat([t, t[:1]])),
    "another column": lambda: table(lambda t: t.assign(more=1)),
    "no table": lambda: {VARIANCE: b"\xff"},
    "no HDF5": lambda: {DRAWS: b"text"},
    "blank draws": lambda: draws("posterior/intercept", lambda x: x * np.nan),
    "other labels": lambda: draws("posterior/series", lambda x: x[::-1]),
    "another panel": lambda: draws("observed_data/panel", lambda x: x + 1),
    "another verdict": failed_check_as_passed,
}


@pytest.mark.parametrize("claims", CLAIMS)
@pytest.mark.parametrize("forgery", FORGERIES)
def test_no_claim_saves_a_forgery(forgery, claims, tmp_path):
    assert verdict(tmp_path, FORGERIES[forgery](), **claims).endswith(REFUSED)


@pytest.mark.parametrize("claims", CLAIMS)
def test_equal_results_are_counted(claims, tmp_path):
    text = verdict(tmp_path, {}, **claims)
    assert "17 equal" in text
    assert "18 not compared" in text
    assert text.endswith("The results were reproduced exactly.")


def test_the_draws_are_compared_and_not_their_checksum(tmp_path):
    changes = draws("posterior/intercept", lambda x: x + 1e-9)
    assert "posterior.nc: the draws differ" in verdict(tmp_path, changes)


def test_tables_must_follow_from_draws_that_agree_by_chance_alone(tmp_path):
    def remake():
        with (
            open_draws(tmp_path / "new" / DRAWS) as new,
            open_draws(tmp_path / "old" / DRAWS) as old,
        ):
            new.verify()
            np.testing.assert_array_equal(new.draws["intercept"], old.draws["intercept"])
        (tmp_path / "new" / VARIANCE).write_text(table(lambda t: t.assign(lower=0.5))[VARIANCE])

    changes = draws("posterior/intercept", lambda x: x[::-1])
    text = verdict(tmp_path, changes, remake, platforms=["another"])
    assert "1 with other draws" in text
    assert "variance.csv: lower in the row (s00, 1980Q1, world, variance)" in text


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        (lambda: {RUN + "tables/summary.csv": None}, "summary.csv"),
        (lambda: table(lambda t: t.drop(columns="upper")), "(columns upper)"),
        (lambda: {RUN + "findings.json": "{}"}, "NOT checked: " + RUN + "findings.json"),
    ],
)
def test_what_other_code_excuses_is_named(changes, named, tmp_path):
    (same := tmp_path / "same").mkdir()
    assert verdict(same, changes()).endswith(REFUSED)
    text = verdict(tmp_path, changes(), code="another")
    assert named in text
    assert text.splitlines()[-1].startswith("The estimates")


def test_newer_code_may_drop_only_rows_without_data():
    panel = pd.DataFrame({"a": [np.nan, 1.0]}, ["1950", "1951"])
    old = pd.DataFrame({"series": "a", "period": panel.index, "median": [1.0, 2.0]})
    assert other_cells(old, old[1:], 0, panel) is None
    assert other_cells(old, old.assign(median=[np.nan, 2.0]), 0, panel) is None
    assert "(a, 1950) was not made again" in other_cells(old, old[1:], 0)
    assert "(a, 1951) was not made again" in other_cells(old, old[:1], 0, panel)
    assert "is 1, and now 3" in other_cells(old, old.assign(median=[3.0, 2.0]), 0, panel)
