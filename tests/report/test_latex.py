import pandas as pd
import pytest

from comove.analyses.change import share_grid, variance_grid
from comove.report.grid import as_latex

NAMES = [r"\input{x} 5%", "[a] $b^c_d$ & #1", "*~{e} <f> |g|", "h--i", "Côte"]


def dates(**chances):
    rows = [
        (name, str(year), "total", 2.0, 1.0, 3.0) for name in NAMES for year in range(1990, 2000)
    ]
    table = pd.DataFrame(
        rows, columns=["series", "period", "component", "median", "lower", "upper"]
    )
    return table.assign(**chances)


@pytest.mark.parametrize(
    ("chance", "marked"), [(0.91, True), (0.89, False), (0.11, False), (0.09, True)]
)
def test_a_rise_is_marked_as_a_fall_is(chance, marked):
    table = dates(p_below_first=chance, p_below_previous=0.5)
    for layout in variance_grid, share_grid:
        cell = layout(table).rows[0][1][1]
        assert (cell.bold, cell.underlined) == (marked, False)
        assert (r"\textbf" in as_latex(layout(table), "")) == marked


def test_no_name_becomes_a_command():
    text = as_latex(variance_grid(dates(p_below_first=1, p_below_previous=1)), "50%", True)
    assert r"{\textbackslash{}input\{x\} 5\%}" in text
    assert r"{[a] \$b\textasciicircum{}c\_d\$ \& \#1}" in text
    assert r"\caption{NOT CONVERGED: 50\%}" in text
    assert text.count(r"\begin{longtable}") == 2  # ten dates do not fit across a page
