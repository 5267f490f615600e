"""Tables as spreadsheets save them."""

import numpy as np
import pytest

from crnsa import InputError
from crnsa.tables import read_table


@pytest.fixture
def numbers(tmp_path):
    def read(text, columns=("a", "b"), encoding="utf-8"):
        (tmp_path / "t.csv").write_bytes(text.encode(encoding))
        table = read_table(tmp_path / "t.csv", columns)
        values = table.numbers(columns)
        for row, column in np.argwhere(~np.isfinite(values)):
            raise table.cell_error(row, columns[column], columns)
        return values.tolist()

    return read


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        "a,b\n0.5,1250\n2,3\n",
        "a\tb\r\n0.5\t1250\r\n2\t3",
        "sep=;\nA;B\n0,5;1250\n2;3\n",
        'Posterior of "a", run 1;;\na;;\n\nb;note;a;\n1.25e3;"x;\ny";5e-1;\n;;\n3;;2\n',
        '"", "a", "b"\n"1", "0,5", "1 250"\n"2", 2, 3\n',
        "a;b\n0,5;1.250,0\n2;3\n",
        'a,b\n0.5,"1,250.0"\n2,3\n',
    ],
)
def test_forms_of_one_table(numbers, text, encoding):
    assert numbers(text, encoding=encoding) == [[0.5, 1250], [2, 3]]


def test_comma_is_decimal_where_another_cell_shows_it(numbers):
    assert numbers("a;b\n1,250;2\n3;0,125\n") == [[1.25, 2], [3, 0.125]]
    assert numbers("a\n1,5\n2,5\n", ["a"]) == [[1.5], [2.5]]
    assert numbers("a;b;pages\n1.250;2;12,13\n") == [[1.25, 2]]


def test_names_that_differ_only_in_case(numbers):
    assert numbers("K,k\n1,2\n", ["k", "K"]) == [[2, 1]]
    assert numbers("K,k\n1,2\n", ["k"]) == [[2]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a;b\n1,250;2\n", 'line 2: `a` is "1,250", which may mean 1.250 or 1250'),
        ("a;b\n1.250;0,5\n", 'line 2: `a` is "1.250", which may mean'),
        ("a,b\n1,2\n0,5,2\n", "line 3: the row has more cells"),
        ("a,b,note\n0,5,2,\n", "line 2: the row has more cells"),
        ("a,b,,\n0,5,2,\n", "line 2: the row has more cells"),
        ("a,b\n1,2\n3\n", "line 3: `b` must be a number"),
        ("a,b\n1,nan\n", 'line 2: `b` must be a number, not "nan"'),
        ("a,b\n1,inf\n", "line 2: `b` must be finite"),
        ('a,b,note\n1,2,"open\n3,4,x\n', "line 2: a quote is opened here"),
        ("a,b,a\n1,2,3\n", "line 1: two columns are named `a`"),
        ("a,c\n1,2\n", "line 1: the header has no column `b`"),
        ("a b\n1 2\n", "no header with a column a or b"),
        ("", "no header"),
    ],
)
def test_faults(numbers, text, message):
    with pytest.raises(InputError, match=message):
        numbers(text)


def test_workbook(tmp_path):
    with pytest.raises(InputError, match="Save its sheet as CSV"):
        read_table(tmp_path / "t.xlsx", ["a"])


def test_long_table_is_read_exactly(numbers):
    values = np.random.default_rng(1).lognormal(size=(10_001, 2)).tolist()
    text = "a;b\n" + "".join(f"{a!r};{b!r}\n" for a, b in values)
    assert numbers(text) == numbers(text.replace(".", ",")) == values
