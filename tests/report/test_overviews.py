"""Wide panels, cut axes and shown names. The numbers are invented."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

from comove.analyses.comovement import common_shares, linked
from comove.report.figure import lay_out
from comove.report.panels import CUT, cut_axis, far_out, heat_map, ranked_bands
from comove.report.style import Canvas
from comove.report.words import Names
from comove.settings.analysis import FigureSettings
from comove.settings.study import Study

CANVAS = Canvas(FigureSettings())


@pytest.mark.parametrize("draw", [heat_map, ranked_bands])
def test_an_overview_names_250_series_in_order_and_apart(draw):
    names = [f"series {number}" for number in range(250)]
    table = pd.DataFrame(50.0, names, ["2000Q1", "2000Q2", "2000Q3"])
    if draw is ranked_bands:
        table = pd.DataFrame({"series": names, "median": 50, "lower": 40, "upper": 60})
    lay_out(figure := CANVAS.finish(draw(CANVAS, table, "Share"), "Title", "Note"))
    found = []
    for panel in figure.axes[:3]:
        boxes = {label.get_text(): label.get_window_extent() for label in panel.get_yticklabels()}
        assert all(upper.y0 > lower.y1 for upper, lower in pairwise(boxes.values()))
        found += boxes
    assert found == names


@pytest.mark.parametrize(("spike", "marks"), [(4, []), (60, ["−60.0", "60.0"])])
def test_an_axis_is_cut_only_for_what_would_flatten_the_rest_and_says_so(spike, marks):
    values = np.random.default_rng(0).normal(size=200)
    values[[190, 191, 5]] = -spike, spike, np.nan
    figure, (axes,) = CANVAS.panels(1, 1, 2)
    axes.plot(values)
    cut_axis(axes, range(200), values, values[~far_out(values)])
    assert (CUT in CANVAS.finish(figure, "", "").get_supxlabel().replace("\n", " ")) == bool(marks)
    assert [text.get_text() for text in axes.texts] == marks
    assert [list(line.get_xdata()) for line in axes.lines[1:]] == [[190], [191]][: len(marks)]
    low, high = axes.get_ylim()
    assert -5 < low < np.nanmin(values[:190]) < np.nanmax(values[:190]) < high < 5


def test_long_names_lose_the_parts_that_all_of_them_have():
    middles = ["", "Consumption, Private, ", "Investment, "]
    series = [f"National Accounts, GDP, {own}Real, Domestic Currency" for own in middles]
    names = Names.of(Study(data={"file": "a.csv"}), series)
    assert list(map(names.series, series)) == ["GDP", "Consumption, Private", "Investment"]


def test_keys_become_names_but_never_the_same_name():
    names = Names({"USA": "United States"}, {"north_america", "g7"})
    table = pd.DataFrame(
        {
            "series": ["USA", "real_gdp", "a_b", "a b"],
            "component": ["north_america", "g7", "idiosyncratic", "CPI_x"],
        }
    )
    assert names.table(table).to_dict("list") == {
        "series": ["United States", "real GDP", "a_b", "a b"],
        "component": ["North America", "G7", "idiosyncratic", "CPI_x"],
    }


@pytest.mark.parametrize(
    ("key", "shown"),
    [
        ("loadings[USA:north_america, 1990Q1]", "loadings: America, North America, 1990Q1"),
        ("share[USA, real [x], idiosyncratic]", "share: Output, idiosyncratic"),
        ("error_ar[1, 1]", "error ar: Mining, 1"),
        ("factors[USA+1, 2008-11]", "factors: America + Mining, 2008-11"),
    ],
)
def test_a_traced_quantity_has_the_labels(key, shown):
    labels = {"USA": "America", "USA, real [x]": "Output", "1": "Mining"}
    names = Names(labels, {"north_america"}, frozenset(labels))
    assert names.table(pd.DataFrame({"quantity": [key]}))["quantity"].item() == shown


def test_the_linked_share_leaves_out_the_steps_where_series_enter_and_leave():
    shares = pd.DataFrame({"a": [0.1, 0.2, 0.3, 0.4], "b": [None, 0.6, 0.7, None]})
    table = pd.DataFrame({"median": shares.mean(axis=1), "members": shares.count(axis=1)})
    own = (1 - shares).reset_index(names="period").melt("period", None, "series", "median").dropna()
    own = own.assign(component="idiosyncratic", measure="share", lower=0, upper=1)
    found = linked(table.reset_index(names="period"), common_shares(own))
    assert list(found) == pytest.approx([0.3, 0.4, 0.5, 0.6])
