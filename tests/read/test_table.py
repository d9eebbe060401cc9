import numpy as np
import pytest

from comove.errors import ComoveError
from comove.read.table import read_series
from comove.settings.data import Columns


@pytest.fixture
def read(tmp_path):
    def read(text, columns=None, series=None):
        path = tmp_path / "gdp.csv"
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return read_series(path, columns, series)

    return read


@pytest.mark.parametrize(
    ("labels", "expected"),
    [
        (["1953", "1950", "1951"], ["1950", "1951", "1952", "1953"]),
        (["1971-Q2", "1970q3", "1970Q4"], ["1970Q3", "1970Q4", "1971Q1", "1971Q2"]),
        (["1990-03", "1989M12", "1990-01"], ["1989-12", "1990-01", "1990-02", "1990-03"]),
    ],
)
def test_rows_are_sorted_and_a_skipped_period_is_a_gap(read, labels, expected):
    table = read("\ufeffdate,NA\r\n{},4\r\n{}, 1e0\r\n{},2.\r\n,\r\n".format(*labels))
    assert list(table.index.astype(str)) == expected
    np.testing.assert_array_equal(table["NA"], [1, 2, np.nan, 4])


def test_long_tables_equal_wide_ones(read):
    wide, rows = read("year,B,A\n1950,1,\n1951,2,3\n"), "B,1950,1\nA,1951,3\nB,1951,2\n"
    assert read("LOCATION,TIME,Value\n" + rows).equals(wide)
    assert read("c,t,x\n" + rows, Columns(series="c", period="t", value="x")).equals(wide)


def test_only_the_chosen_series_are_read_and_in_that_order(read):
    assert list(read("t,A,note,B\n1950,1,text,2\n", series=["B", "A"])) == ["B", "A"]
    with pytest.raises(ComoveError, match="no series 'DUE'. Did you mean 'DEU'"):
        read("t,USA,DEU\n1950,1,2\n", series=["USA", "DUE"])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("t,A\n1950,1\n1950,2\n", "line 3: A has a second value for 1950"),
        ("t,A,A\n1950,1,2\n", "two columns are named A"),
        ("t,A,\n1950,1,2\n", "column 3 has no heading"),
        ("t,A\n1950,1\n1951,about 2\n", "line 3: A is 'about 2' in 1951"),
        ('t,A\n1950,"1,234"\n', "A is '1,234' in 1950"),
        ("t,A\n1950,inf\n", "not a number"),
        ("t,A\n1950,1e999\n", "not a number"),
        ("t,A\n1950,1,5\n", "line 2: 3 cells under 2 headings"),
        ("t;A\n1950;1\n", "commas between the cells"),
        ("t,A\n1950,1\n1951Q1,2\n", "another frequency"),
        ("t,A\n1950Q5,1\n", "'1950Q5' is not a period"),
        ("1950,1\n1951,2\n", "the first row holds data"),
        ("t,period\n1950,1\n", "named 'period'"),
        ("t,A\n1950,1\n".encode("utf-16"), "UTF-8"),
        ("", "expected a heading row"),
    ],
)
def test_what_is_in_doubt_is_refused(read, text, message):
    with pytest.raises(ComoveError, match=f"gdp.csv.*{message}"):
        read(text)
