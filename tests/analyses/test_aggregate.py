"""Weights, the weighted total, and the variants of --robust. The data are simulated."""

import numpy as np
import pandas as pd
import pytest

import worlds
from comove.analyses import aggregate, robustness
from comove.analyses.outcome import Outcome
from comove.base.errors import ComoveError
from comove.data.read.sources import Finder
from comove.data.transform.weights import load_weights
from comove.settings.files import Files
from comove.settings.load import load_study
from comove.settings.study import Study
from simulated import subject_of, table_of

PANEL = pd.DataFrame(1.0, ["2000Q1", "2000Q3", "2001Q2", "2003Q1"], ["A", "B", "C"])


def weights_of(folder, text, **settings):
    (folder / "weights.csv").write_text(text)
    return load_weights(
        Files(file="weights.csv", **settings), Finder(folder, {}, [], folder), PANEL
    )


@pytest.mark.parametrize(
    "text",
    [
        "country,gdp\nC,0\nA,1.5\nB,3\nD,9\n",
        "A;1,5\r\nB;3\r\nC;0\r\n",
        "A,B,C\n1.5,3,0\n",
        "year,A,B,C\n1990,1.5,3,0\n1991,1.5,3,0\n1992,1.5,3,0\n",
    ],
)
def test_weights_are_read_by_series_or_by_period(tmp_path, text):
    assert weights_of(tmp_path, text).to_numpy().tolist() == [[1.5, 3, 0]] * 4


def test_annual_weights_are_interpolated_and_held_at_the_ends(tmp_path):
    found = weights_of(tmp_path, "year,A,B\n2000,1,2\n2001,9,2\n2002,17,2\n", exclude="C")
    assert list(found["A"]) == [1, 2, 8, 17]
    assert not found["C"].any()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("series,weight\nA,1\nB,2\n", "C has no weight"),
        ("series,weight\nA,1\nB,-2\nC,1\n", "B has a weight of -2"),
        ("series,weight\nA,1\nB,2\nC,1\nA,4\n", "line 5.*A is listed twice"),
        ("series,weight\nA,0\nB,0\nC,0\n", "all are 0"),
    ],
)
def test_bad_weights_are_refused(tmp_path, text, words):
    with pytest.raises(ComoveError, match=words):
        weights_of(tmp_path, text)


def test_the_parts_are_the_weighted_components_and_the_total_is_the_datas(tmp_path):
    panel = worlds.unchanged(np.random.default_rng(0)).panel
    panel.iloc[:20, 11] = np.nan
    weights = pd.Series(np.arange(12.0), panel.columns)
    weights.to_csv(tmp_path / "weights.csv")
    fit = worlds.fitted(panel, {"world": list(panel)}, 21)[1]
    subject = subject_of(fit, tmp_path, defaults=2, weights={"file": "weights.csv"})
    found = table_of(subject, aggregate, "aggregate").pivot(index="period", columns="part")
    shares = (panel.notna() * weights).pipe(lambda own: own.div(own.sum(axis=1), axis=0))
    for end in "lower", "upper":
        np.testing.assert_allclose(found[end, "total"], (panel * shares).sum(axis=1), atol=1e-9)
    paths = {"trend": fit.draws["trend"], "world": fit.draws["loadings"] * fit.draws["factors"]}
    for part, path in paths.items():
        expected = np.median((path[0] * shares.to_numpy().T).sum(axis=1), axis=0)
        np.testing.assert_allclose(found["median", part], expected, atol=1e-9)


def test_the_usual_variants_leave_out_the_worst_recession_but_for_2020(tmp_path):
    rng = np.random.default_rng(0)
    growth = worlds.mixed(rng, worlds.blocs(rng, 270, [7]), 0.5).panel
    growth.loc["1982Q1":"1982Q4"] -= 3
    growth.loc["2020Q2"] -= 30
    growth.loc["2020Q3"] += 20
    (100 * np.exp((2 + growth).cumsum() / 400)).to_csv(tmp_path / "gdp.csv")
    groups = {"a b": list(growth)[:2], "rest": list(growth)[2:]}
    given = {"data": {"file": "gdp.csv"}, "groups": groups}
    variants = robustness.usual_variants(Study(**given), Finder(tmp_path, {}, [], tmp_path))
    studies = load_study(tmp_path, given | {"variants": variants})
    assert studies["without-worst-recession"].data.mask == [("1982Q1", "1982Q4")]
    assert studies["transform-hp"].data.log
    assert studies["without-a-b"].data.series == groups["rest"]
    assert studies["constant-loadings"].model.loadings == "constant"
    assert len(variants) == 4  # two series are too few to go without the rest


def test_the_sentence_names_the_variants_that_differ_or_failed():
    table = pd.DataFrame(
        {
            "run": ["baseline", "one", "two", "three"],
            "of": "all",
            "median": [0.2, 0.25, 0.03, -0.5],
            "p_rise": [1, 0.99, 0.8, 0],
            "converged": [True, True, True, False],
        }
    )
    assert robustness.sentences(Outcome({}, None, None, {"robustness": table})) == [
        "The finding of a clear change in the common share holds in 1 of 2 variants, and not in "
        "two. Over all the runs it is 3 to 25 points; three failed to converge."
    ]


def test_the_table_of_variants_names_a_gap_by_its_groups_labels(tmp_path):
    (tmp_path / "panel.csv").write_text("period,a,b\n2000,1,2\n")
    given = {"groups": {"euro": ["a"], "rest": ["b"]}, "labels": {"euro": "Euro area"}}
    row = {"run": "baseline", "of": "euro - rest", "kind": "difference", "less": "rest"}
    row |= dict.fromkeys(["before", "after", "median", "lower", "upper", "p_rise"], 0.5)
    tables = {"robustness": pd.DataFrame([row | {"converged": True}])}
    study = Study(data={"file": "data.csv"}, **given)
    run = Outcome({"panel.csv": tmp_path / "panel.csv"}, study, None, tables)
    assert robustness.grid(run).rows[0][0] == ["Euro area less Rest", "baseline"]
