"""Before and after, who, why, who leads and where the cycle stands. The data are simulated."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest

import worlds
from comove.analyses import causes, index, opening, spans, who
from comove.analyses.analysis import load
from comove.analyses.outcome import Outcome
from comove.analyses.subject import tabulate
from comove.base.tables import write_panel, write_table
from comove.report.style import Canvas
from simulated import subject_of, table_of


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def in_three_seeds(make):
    """A finding may be wrong once in ten. `./run benchmark findings` counts that over more."""
    return pd.DataFrame(worlds.findings(make(np.random.default_rng(seed)), 80) for seed in range(3))


def test_at_most_a_tenth_of_the_findings_are_false():
    assert in_three_seeds(worlds.unchanged).map(bool).to_numpy().mean() <= 0.1


def test_the_series_that_leave_are_named():
    named = in_three_seeds(worlds.two_leave)["decoupled"].explode()
    assert named.isin(["s00", "s01"]).sum() >= 5
    assert (named > "s01").sum() <= 1


@pytest.mark.parametrize(
    ("make", "key", "expected"),
    [
        (worlds.four_draw_together, "the four drew closer than the rest", True),
        (worlds.lone_leaders, "leads", {"s00": -2, "s01": 2}),
        (worlds.larger_shocks, "cause", "common shocks"),
        (worlds.four_more_exposed, "cause", "exposure"),
        (worlds.quieter, "cause", "own shocks"),
    ],
)
def test_what_was_planted_is_found(make, key, expected):
    found = in_three_seeds(make)
    assert list(found[key]).count(expected) >= 2
    if make is worlds.larger_shocks:
        assert found["date"].explode().between("1971", "1980").all()


def test_the_changes_are_those_of_a_plain_calculation(rng):
    panel = worlds.quieter(rng).panel
    panel.iloc[:70, 3] = np.nan  # too little of the first span to count
    fit = worlds.fitted(panel, {"world": list(panel)}, 20)[1]
    groups = {"four": list(panel)[:4], "rest": list(panel)[4:]}
    subject = subject_of(fit, defaults=2, groups=groups, analysis=worlds.HALVES)
    wanted = {"share": spans.change_table, "correlation": spans.correlation_table}
    tables = tabulate(subject, wanted | {"causes": causes.table})
    common = fit.draws["loadings"][0] * fit.draws["factors"][0]
    common += fit.model.priors.trend.weights @ fit.draws["common_trend"][0]

    def plain(rows, span):
        shared, own = common[:, rows, span], panel.to_numpy().T[rows, span] - common[:, rows, span]
        spread = np.sqrt(shared.var(axis=2) + own.var(axis=2))
        each = np.array([np.cov(x, ddof=0) for x in shared / spread[..., None]])
        trace, count = np.trace(each, axis1=1, axis2=2), len(rows)
        return np.array([trace / count, (each.sum(axis=(1, 2)) - trace) / count / (count - 1)])

    four, rest = (
        plain(rows, slice(80, None)) - plain(rows, slice(80)) for rows in ([0, 1, 2], range(4, 12))
    )
    for table, first, second in zip(wanted, four, rest, strict=True):
        rows = tables[table].set_index("of")
        assert rows["median"]["four"] == pytest.approx(np.median(first), abs=1e-5)
        gap = np.quantile(first - second, [0.05, 0.95])
        assert list(rows.loc["four - rest", ["lower", "upper"]]) == pytest.approx(gap, abs=1e-5)
        assert rows["p_rise"]["four - rest"] == np.mean(first > second)
    parts = tables["causes"].query("of == 'four'").set_index("cause")["median"]
    assert parts["total"] == pytest.approx(np.median(four[0]))
    assert "s03" not in {*tables["share"]["of"], *tables["causes"]["of"]}


@pytest.mark.parametrize("overlapping", [True, False])
def test_all_is_shown_with_an_empty_group_or_no_series_in_both_spans(rng, tmp_path, overlapping):
    panel = worlds.unchanged(rng).panel
    if not overlapping:
        panel.iloc[:70, :6] = panel.iloc[90:, 6:] = np.nan
    fit = worlds.fitted(panel, {"world": list(panel)}, 20)[1]
    groups = {"gone": [], "2008": list(panel)[:4]}
    subject = subject_of(fit, defaults=2, groups=groups, analysis=worlds.HALVES)
    names = "common", "spans", "causes", "who", "leads", "index"
    analyses = [load(name, subject.study) for name in names]
    write_panel(panel, tmp_path / "panel.csv")
    files = {"panel.csv": tmp_path / "panel.csv"}
    wanted = {name: table for own in analyses for name, table in own.tables.items()}
    for name, table in tabulate(subject, wanted).items():
        write_table(table, files.setdefault(f"tables/{name}.csv", tmp_path / f"{name}.csv"))
    run = Outcome(files, subject.study, subject.finder)
    grids = {k: run.apply(grid) for own in analyses for k, grid in own.printed.items()}
    assert bool(grids["causes"].rows) == bool(grids["span_change"].rows) == overlapping
    (legend,) = run.apply(analyses[1].figures["spans"], Canvas(subject.study.figures)).legends
    assert [text.get_text() for text in legend.texts] == ["2008"]


def test_the_causes_add_up_and_each_alone_takes_all():
    one, before, after = np.ones((1, 1)), 0.2, 0.5
    odds = np.log(after / (1 - after) * (1 - before) / before) * one

    def split(common, own, shocks):
        change = causes.Change((after - before) * one, common, own, {}, {"world": one})
        return change.split({"world": shocks})[0, 0]

    np.testing.assert_allclose(split(odds, 0 * one, odds), [0.3, 0, 0, 0.3])
    np.testing.assert_allclose(split(odds, 0 * one, 0 * one), [0, 0.3, 0, 0.3])
    np.testing.assert_allclose(split(odds / 2, -odds / 2, odds / 3), [0.1, 0.05, 0.15, 0.3])


def test_a_change_is_dated_only_by_a_split_that_goes_the_same_way():
    splits = pd.DataFrame({"period": ["1990", "2004", "2009"], "median": [-0.08, 0.03, -0.25]})
    splits = splits.assign(size=splits["median"].abs(), clear=[False, True, False])
    assert opening.when(splits, -0.25) == opening.when(splits, 0.25) == []
    (sentence,) = opening.when(splits.assign(clear=True), -0.25)
    assert "about 2009: a fall of 25 points" in sentence


def test_the_majority_ignores_the_rest_in_little_memory(rng):
    values = np.concatenate([rng.normal(1, 0.1, (201, 2, 50)), rng.normal(9, 1, (199, 2, 50))])
    tracemalloc.start()
    found = causes.majority(values)
    peak, _ = tracemalloc.get_traced_memory()[1], tracemalloc.stop()
    np.testing.assert_allclose(found, values[:201].mean(axis=0))
    assert peak < 5 * values.nbytes


def test_fishers_test_has_its_size_in_persistent_series(rng):
    factor = worlds.paths(rng, 80, 1000, 0.7)
    data = factor + worlds.paths(rng, 80, 1000, 0.7)
    z, variance = np.transpose(
        [who.fisher(y, x[None]) for y, x in zip(data.T, factor.T, strict=True)]
    )
    assert z.var() == pytest.approx(variance.mean(), rel=0.25)


@pytest.mark.parametrize(
    ("growth", "falling"),
    [
        ("+++--+++", "...##..."),
        ("++++-+++", "........"),  # the level is soon higher, so this is no peak
        ("+++--+--+++", "...#####..."),  # nor is a short rise within a fall
        ("++++++--", "......##"),
        ("+++++++-", "........"),  # too soon to say
    ],
)
def test_contractions_run_from_a_peak_to_a_trough(growth, falling):
    level = np.cumsum([1.1 if sign == "+" else -1 for sign in growth])
    assert "".join(np.where(index.contractions(level, 2), "#", ".")) == falling


def test_the_index_follows_the_cycle_and_dates_its_recession(rng):
    cycle = 0.3 * worlds.paths(rng, 120, 1, 0.5)
    cycle[60:65] -= 3
    world = worlds.World(1.5 + cycle.repeat(8, axis=1), 0.5 * worlds.paths(rng, 120, 8))
    fit = worlds.fitted(world.panel, {"world": list(world.panel)}, 40)[1]
    table = table_of(subject_of(fit, defaults=2), index, "index")
    assert table["median"].corr(pd.Series(cycle[:, 0])) > 0.95
    assert [(row[0][0], row[1][0].text) for row in index.grid(table).rows] == [("1969Q4", "1971Q1")]
