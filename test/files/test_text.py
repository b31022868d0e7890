import math

import pytest

from clmdp_ros.errors import InputError
from clmdp_ros.files.text import read_table

CLEAN = "x,y,name\n1.25,0.05,é\n-2,3,b\n"


def table_of(folder, text, encoding="utf-8"):
    (folder / "table.csv").write_bytes(text.encode(encoding))
    return read_table(folder / "table.csv", ["x", "y"])


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (CLEAN, "utf-8-sig"),
        (CLEAN.replace(",", "\t").replace("\n", "\r\n"), "utf-16"),
        ('"X", " Y ", Name\n"1.25", 5e-2, é\n\N{MINUS SIGN}2, +3., b', "utf-8"),
        ("sep=;\nx;y;name\n1,250;5,0E-02;é\n-2;3;b\n", "utf-8"),
        ("Monday's run, by hand\n\n,,\nx,y,name,\n1.25,0.05,é,\n\n,,,\n-2,3,b\n \n", "utf-8"),
        ('name,y,x\né,"0,05","1,25"\nname,y,x\nb,3,-2\n', "utf-8"),
    ],
)
def test_tables_as_people_save_them(tmp_path, text, encoding):
    table = table_of(tmp_path, text, encoding)
    assert table.numbers("x").tolist() == [1.25, -2]
    assert table.numbers("y").tolist() == [0.05, 3]
    assert table.texts("name") == ["é", "b"]


def test_optional_columns_and_cells(tmp_path):
    table = table_of(tmp_path, "title\nx,y,Z\n\n1,2,\n")
    assert ("z" in table, "w" in table, table.lines) == (True, False, [4])
    assert math.isnan(table.numbers("z", allow_empty=True)[0])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "has no column 'x'"),
        ("x,z\n1,2\n", "has no column 'y'"),
        ("x,y,X\n1,2,3\n", "the column 'x' appears twice"),
        ("x,y\n1,2\n3\n", "line 3: has 1 values under 2 columns"),
        ("x,y\n1,5,2,5\n", "decimal commas need semicolons"),
        ("x,y\n\nnan,2\n", "line 3: x: 'nan' is not a finite number"),
        ('x,y\n"1,250",2\n', "line 2: x: '1,250' is ambiguous"),
        ('x,y\n"1,2\n', "Check the quotation marks"),
        ("x,y\n1,2\n\0\0", "is not a text file"),
    ],
)
def test_mistakes_name_the_line(tmp_path, text, message):
    with pytest.raises(InputError, match=f"table.csv.*{message}"):
        table_of(tmp_path, text).numbers("x")
