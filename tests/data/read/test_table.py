import gzip
import io
import zipfile

import numpy as np
import pandas as pd
import pytest

from comove.base.errors import ComoveError
from comove.data.doubt import Doubt
from comove.data.read import formats, sheet

NAN = np.nan


def as_dict(table):
    return {name: {str(p): x for p, x in table[name].dropna().items()} for name in table}


@pytest.mark.parametrize(
    ("labels", "expected"),
    [
        ("2008/09|2005/06|2006/07", "2005 2006 2007 2008"),
        ("1953|1950|1951", "1950 1951 1952 1953"),
        ("1971-Q2|1970q3|Q4 1970", "1970Q3 1970Q4 1971Q1 1971Q2"),
        ("1971:2|1970:3|1970:4", "1970Q3 1970Q4 1971Q1 1971Q2"),
        ("1971.25|1970.5|1970.75", "1970Q3 1970Q4 1971Q1 1971Q2"),
        ("30.06.1971|30.09.1970|31.12.1970", "1970Q3 1970Q4 1971Q1 1971Q2"),
        ("1/4/1971|1/7/1970|1/10/1970", "1970Q3 1970Q4 1971Q1 1971Q2"),
        ("4/1/1971|7/1/1970|10/1/1970", "1970Q3 1970Q4 1971Q1 1971Q2"),
        ("1990-03|1989M12|Jan 1990", "1989-12 1990-01 1990-02 1990-03"),
        ("199003|198912|199001", "1989-12 1990-01 1990-02 1990-03"),
        ("32933|32843|32874", "1989-12 1990-01 1990-02 1990-03"),
        ("1990 juin|1990 mars|1990 avril", "1990-03 1990-04 1990-05 1990-06"),
    ],
)
def test_rows_are_sorted_and_a_skipped_period_is_a_gap(read, labels, expected):
    table = read("\ufeffdate,NA\r\n{},4\r\n{}, 1e0\r\n{},2.\r\n,\r\n".format(*labels.split("|")))
    assert list(table.index.astype(str)) == expected.split()
    np.testing.assert_array_equal(table["NA"], [1, 2, NAN, 4])


@pytest.mark.parametrize(
    "text",
    [
        "LOCATION,TIME,Value\nB,1950,1850\nA,1951,3\nB,1951,1851\n",
        "c,t,x\nB,1950,1850\nA,1951,3\nb,1951,1851\na ,1950,\n",
        "GDP, real\nname,1950,1951\nB,1850,1851\nA,..,3\n\nSource: made up\n",
        "unit,geo\\time\t1951 \t1950 \nX,B\t1851 p\t1850 \nX,A\t3 be\t: c\n",
        ",year,B,A\n0,1950,1850,\n1,1951,1851,3\n",
        "sep=;\nyear;B;A;\n1950;1.850,0;-;\n1951;1 851;3,0;\nMean;1850,5;3;\n",
        "country,B,A\nunit,euro,euro\n1950,1850,n.a.\n1951,1851,3\n",
        "name,revised,1950,1951\nB,2020-01-05,1850,1851\nA,2021-03-07,,3\n",
        "year,B,,year,A\n1950,1850,,,\n1951,1851,,1951,3\n",
        "c,t,x\nB,1950,１８５０\nA,1951,3\nＢ,1951,1851\n",
        "year  B     A\n1950  1850  .\n1951  1851  3\n",
    ],
)
def test_shapes(read, text):
    assert as_dict(read(text)) == {"B": {"1950": 1850, "1951": 1851}, "A": {"1951": 3}}


@pytest.mark.parametrize(
    "text",
    [
        "year,quarter,A\n1950,3,1\n1950,4,2\n1951,1,3\n1951,2,4\n",
        "Jahr,,A\n1950,III,1\n,IV,2\n1951,I,3\n,II,4\n",
        "Table 1\n,1950,,1951,\n,Q3,Q4,Q1,Q2\nA,1,2,3,4\n",
        "id,quarter,year,value\nA,Q3,1950,1\nA,Q4,1950,2\nA,Q1,1951,3\nA,Q2,1951,4\n",
    ],
)
def test_years_and_quarters_apart(read, text):
    assert as_dict(read(text)) == {"A": {"1950Q3": 1, "1950Q4": 2, "1951Q1": 3, "1951Q2": 4}}


def test_a_column_called_value_does_not_make_a_table_long(read):
    text = "date,Value,Volume,note\n1990,1.5,2.5,a\n1991,2.5,3.5,b\n1992,3.5,4.5,c\n"
    assert list(read(text)) == ["Value", "Volume"]


def test_only_the_chosen_series_are_read_and_in_that_order(read):
    text = "t,A,odd,B\n1950,1,about 2,2\n1951,2,3,4\n"
    assert list(read(text, series=["b", "A"])) == ["b", "A"]
    assert list(read(text, exclude="odd")) == ["A", "B"]
    with pytest.raises(ComoveError, match="no series 'DUE'. Did you mean 'DEU'"):
        read("t,USA,DEU\n1950,1,2\n", series=["USA", "DUE"])


MEASURES = "country,measure,year,value\nA,x,1950,1\nA,y,1950,2\nB,x,1950,3\nB,y,1950,4\n"
STATA = "country,year,gdp,pop\nA,1950,1,5\nA,1951,2,6\nB,1950,3,7\nB,1951,4,8\n"


@pytest.mark.parametrize(
    ("text", "message", "setting", "first"),
    [
        ('t,A\n1950,"1,234"\n', "1,234 is 1234", {"decimal": "point"}, 1234),
        ("t;A\n1950;1.234\n1951;999\n", "decimal: comma", {"decimal": "comma"}, 1234),
        ("t,A\n1950:1,7\n1950:2,8\n", "a quarter or a month", {"frequency": "monthly"}, 7),
        ("t,A\n2/3/1950,7\n2/4/1950,8\n", "dates: day-first", {"dates": "day-first"}, 7),
        ("t,A\n1950,5\n1951,-999\n", "code for no value", {"missing": "-999"}, 5),
        ("t,A\n1950,5\n1951,x\n", "line 3: A is 'x' in 1951", {"missing": "x"}, 5),
        (MEASURES, r"measure: y}  # 2, \.\.\. for A", {"filter": {"Measure": "Y"}}, 2),
        (MEASURES, "columns.series", {"columns": {"series": ["country", "measure"]}}, 1),
        (STATA, "value: pop}  # 5, 6, 7", {"columns": {"value": "pop"}}, 5),
        ("t,A\n1950,1\n1951Q1,2\n", "mixed frequencies", {"frequency": "quarterly"}, 2),
        (",2001,2002\n1950,1,2\n1951,3,4\n", "layout: rows", {"layout": "columns"}, 1),
    ],
)
def test_a_doubt_names_the_setting_that_settles_it(read, text, message, setting, first):
    with pytest.raises(ComoveError, match=f"(?s)gdp.csv.*{message}"):
        read(text)
    assert read(text, **setting).iloc[0, 0] == first


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("t,A\n1949,1\n1950,1\n1950,2\n", "line 4: A has a second value for 1950"),
        ("t,A\n1950Q1,1\n1950-Q1,1\n", "line 3: A has a second value"),
        ("t,A,A\n1950,1,2\n", "line 2: '2' is in column 3, which has no name"),
        ("t,A,\n1950,1,2\n", "line 2: '2' is in column 3, which has no name"),
        ("t,A\n1950,1,5\n1951,2,5\n", "decimal commas"),
        ("t,A,B\n1950,1,2\n1951,3\n1952,4,5\n", "line 3 has 2 cells.*: 1951 | 3"),
        ("t,A,B\n1950,1,1\n1951,inf,1\n", "'inf' in 1951, which is not a number"),
        ("t,A,B\n1950,1,1\n1951,1e999,1\n", "not a number"),
        ("t,A,B\n1950,1,1\n1951,٤٢,1\n", "not a number"),
        ("t,A,B\n1950,1,1\n1951,5 bn,1\n", "not a number"),
        (
            "t;A;B\n1950;1.5;1\n1951;2,5;1\n",
            "line 3: A is '2,5' in 1951, but another cell is '1.5'",
        ),
        ("t,A\n1950,5\n1951,-999\n", "'-999' in 1951, which looks like a code"),
        ("t,A\n1950Q3,1\n1950Q4,1\n1950Q5,1\n", "line 4: '1950Q5' is not a period"),
        ("t,A\n195O,1\n1951,2\n1952,3\n1953,4\n", "'195O' is not a period"),
        ("t,A\n1950,1\n1951,2\n,3\n", "line 4: '' is not a period"),
        ("t,A\n1950-01-31,1\n1950-02-30,1\n", "'1950-02-30' is not a period"),
        ("t,A\n1950,1\n1951,2\n1952,3\n1953,4\n2054,5\n", "'2054' is far from the next, 1953"),
        ("t,A\nJan-70,1\nFeb-70,2\n", "'Jan-70' does not give the century"),
        ("1950,1,2\n1951,2,3\n", "line 1: '1' is in column 2, which has no name"),
        ("country,year,value\nperiod,1950,1\nA,1950,2\n", "line 2: '1' is in series 0"),
        ("country,measure,year,value\nA,x,1950,1\nA,y,1951,2\nB,x,1950,3\n", "mixes"),
        ("country,measure,year,value\nA,x,1950,1\nB,y,1950,2\nC,x,1950,3\n", "mixes"),
        ('t,A\n1950,1\n1951,2\n"Source', 'line 4: a quotation mark is not closed.*"Source'),
        ("t,A\n1000-01,1\n1000-02,1\n2000-03,1\n", "past the limit of 10,000 periods"),
        ("date,A,,date,B\n1990,1,,1991,2\n1991,5,,1992,6\n", "column 4 has periods of its own"),
        ("t,A,B\n1990,1,2\nt,C,D\n1991,3,4\n", "line 3 starts another table"),
        ("t,A\n1990.0,1\n1990.5,2\n1991.0,3\n1991.5,4\n", "half-yearly"),
    ],
)
def test_a_refusal_shows_the_cell_and_settings_that_load_the_file(read, text, message):
    with pytest.raises(Doubt, match=f"gdp.csv.*{message}") as doubt:
        read(text)
    assert read(
        text, **doubt.value.choices[-1 if "no name" in str(doubt.value) else 0].settings
    ).size


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("<!doctype html><p>Sign in", "web page"),
        ("a,b\nc,d\n", "found no periods.*start: 1990Q1"),
        (b"PK\x03\x04 cut short", "damaged"),
        (b"PAR1 cut short", "damaged"),
        (b"<stata_dta> cut short", "damaged"),
        ("", "is empty"),
    ],
)
def test_what_has_no_table_is_refused(read, text, message):
    with pytest.raises(ComoveError, match=f"gdp.csv.*{message}"):
        read(text)


@pytest.mark.parametrize(
    ("names", "encoding"),
    [
        ("España,Perú", "cp1252"),
        ("Côte d’Ivoire,São Tomé,PIB (€),Taux d’intérêt", "cp1252"),
        ("Łódzkie,Śląskie,Świętokrzyskie,Małopolskie,Dolnośląskie", "cp1250"),
        ("ישראל,גרמניה,צרפת", "cp1255"),
        ("الجزائر,المغرب,السعودية", "cp1256"),
        ("Россия,Казахстан", "cp1251"),
        ("北京市,天津市", "gbk"),
        ("東京都,大阪府", "cp932"),
    ],
)
def test_a_code_page_is_found_among_many_numbers(read, names, encoding):
    text = f"year,{names}\n" + "".join(f"{year},1.25,{year % 97}.5\n" for year in range(1700, 2000))
    assert ",".join(read(text.encode(encoding))) == names
    assert any(names[:3] in note for note in read.log.notes)
    with pytest.raises(ComoveError, match=f"(?s)line 1: the encoding is unclear.*# .*{names[:3]}"):
        read(text.encode(encoding), encoding="utf-8")


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Plzeň", "cp1250"),
        ("Południowy", "cp1250"),
        ("Palestyńskie", "cp1250"),
        ("Mađarska", "cp1250"),
        ("Birliği", "cp1254"),
        ("Šilutė", "cp1257"),
        ("加纳", "gb18030"),
        ("モンゴル ウクライナ ギニア", "cp932"),
        ("智利", "big5"),
        ("Thüringen", "mac_roman"),
        ("Japón", "mac_roman"),
        ("Rumänien", "cp850"),
        ("Bután", "cp850"),
    ],
)
def test_a_word_or_two_in_another_code_page_are_asked_about(read, name, encoding):
    data = f"year,{name},Mali\n1990,1.25,3.5\n1991,2.25,4.5\n".encode(encoding)
    with pytest.raises(Doubt, match="the encoding is unclear") as asked:
        read(data)
    (right,) = (own.settings for own in asked.value.choices if own.gives == name)
    assert list(read(data, **right)) == [name, "Mali"]


def test_a_name_is_one_series_whatever_its_case_and_apostrophe(read):
    names = ["Côte d'Ivoire", "CÔTE D'IVOIRE", "Côte d’Ivoire"]
    rows = [f"{name},{2001 + n},{n}\nMali,{2001 + n},{n + 5}\n" for n, name in enumerate(names)]
    found = read("country,year,value\n" + "".join(rows))
    assert found.to_dict("list") == {names[0]: [0, 1, 2], "Mali": [5, 6, 7]}


def test_what_is_assumed_or_left_out_is_said(read):
    text = "date,Côte,regime\n25569,1,low\n25934,2,high\nTotal,3,\n".encode("cp1252")
    assert as_dict(read(text)) == {"Côte": {"1970": 1, "1971": 2}}
    said = " ".join([*read.log.notes, *read.log.omissions(9)])
    assert all(words in said for words in ("Total", "regime", "'25569' for 1970-1-1"))
    assert "regime" in read.log.warnings[0]


@pytest.mark.parametrize("how", ["mean", "sum", "first", "last"])
@pytest.mark.parametrize("frequency", ["B", "W-FRI", "MS"])
def test_aggregates_equal_pandas_and_need_a_whole_period(read, how, frequency):
    days = pd.date_range("1990-02-01", "1991-11-10", freq=frequency, name="date")
    series = pd.Series(np.random.default_rng(0).normal(size=len(days)), days, name="A")
    series = series.drop(series["1990-08-01":"1990-08-31"].index)
    expected = series.groupby(series.index.to_period("Q")).agg(how)
    expected[["1990Q1", "1990Q3", "1991Q4"]] = NAN
    table = read(series[::-1].to_csv(), frequency="quarterly", aggregate=how)
    pd.testing.assert_series_equal(table["A"], expected.rename_axis(None))


def test_a_series_has_the_frequency_of_its_own_dates(read):
    frame = pd.DataFrame({"M": np.arange(36.0)}, pd.date_range("1990", periods=36, freq="MS"))
    text = frame.assign(Y=frame["M"][::12]).to_csv()
    with pytest.raises(ComoveError, match=r"monthly \(M\); annual \(Y\)"):
        read(text)
    assert read(text, frequency="annual", aggregate="last").to_numpy().tolist()[1] == [23, 12]
    with pytest.raises(ComoveError, match=r"annual \(Y\)"):
        read(text, frequency="monthly", series=["M", "Y"])


def test_files_are_joined_by_period(read, tmp_path):
    texts = ["t,A\n1950,1\n", "t;B\n1952;2,5\n", "t,A\n1951,1\n", "t,C\n1951Q1,1\n"]
    a, b, again, quarterly = paths = [tmp_path / f"{n}.csv" for n in range(4)]
    for path, text in zip(paths, texts, strict=True):
        path.write_text(text)
    np.testing.assert_array_equal(read([a, b]), [[1, NAN], [NAN, NAN], [NAN, 2.5]])
    with pytest.raises(ComoveError, match="0 and 2 both have a series A"):
        read([a, again])
    with pytest.raises(ComoveError, match="0 is annual, and 3 is quarterly"):
        read([a, quarterly])


def test_the_sheet_with_data_is_found_and_two_need_a_choice(read, tmp_path):
    data = pd.DataFrame({"year": [1950, 1951], "A": [1.234, 2.345]})

    def book(**sheets):
        with pd.ExcelWriter(tmp_path / "book.xlsx") as writer:
            for name, frame in sheets.items():
                frame.to_excel(writer, sheet_name=name, index=False, startrow=2, startcol=1)
        return tmp_path / "book.xlsx"

    assert read(book(About=pd.DataFrame({"Made up": []}), Data=data)).iloc[0, 0] == 1.234
    with pytest.raises(ComoveError, match=r"sheet: Old  # A: 1.234, 2.345.*\n  sheet: New  # A: 7"):
        read(book(Old=data, New=data.assign(A=7)))
    assert read(tmp_path / "book.xlsx", sheet="new").iloc[0, 0] == 7


def test_archives_are_opened_and_held_to_the_limit(read, monkeypatch):
    text, archive = b"t,A\n1950,1\n" + b"\n" * 5000, io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as members:
        members.writestr("Metadata.csv", "code,note\nA,made up\n")
        members.writestr("data.csv", text)
    packed = archive.getvalue(), gzip.compress(text)
    assert [read(data).iloc[0, 0] for data in packed] == [1, 1]
    for module in sheet, formats:
        monkeypatch.setattr(module, "MOST_BYTES", 1000)
    for data in (*packed, text):
        with pytest.raises(ComoveError, match="past comove's limits"):
            read(data)
