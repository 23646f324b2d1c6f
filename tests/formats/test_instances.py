import warnings
from fractions import Fraction
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.oracles import FIGURE_1, tiny_instance
from udbench import Instance, generate, load, write_instance
from udbench.core.errors import InputError, UdbenchError

MARKET = Instance.from_matrix([[4.25, 0, 3, 1], [5, 7.1, 0, 0], [6, 0, 2.5, 0.001]])
TEXT = "3 4 8\n0 0 4.25\n0 2 3\n0 3 1\n1 0 5\n1 1 7.1\n2 0 6\n2 2 2.5\n2 3 0.001\n"
CSV = "bidder,item,value\n" + TEXT.partition("\n")[2].replace(" ", ",")
ROWS = pd.DataFrame({"bidder": MARKET.bidder, "item": MARKET.item, "value": MARKET.ticks / MARKET.unit})

ANY_TEXT = {
    "clean": str.encode,
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-be"),
    "code page": lambda text: f"# prix d'été\n{text}".encode("cp1252"),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "no last newline": lambda text: text.rstrip().encode(),
    "tabs": lambda text: text.replace(" ", "\t").replace(",", "\t").encode(),
    "stray spaces": lambda text: text.replace(",", " , ").replace("\n", "  \n ").encode(),
    "blank and comment lines": lambda text: text.replace("\n", "\n\n# note\n").encode(),
    "page breaks": lambda text: f"\f\n{text}\v\n".encode(),
    "title": lambda text: f"Market survey, week 3\n\n{text}".encode(),
    "semicolons, decimal commas": lambda text: text.replace(" ", ";").replace(",", ";").replace(".", ",").encode(),
    "scientific": lambda text: text.replace("4.25", "425E-2").replace("0.001", "1e-03").encode(),
}


def loaded(name, content, **options):
    Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
    return load(name, **options)


@pytest.mark.parametrize("suffix", [".h5", ".txt", ".csv", "matrix"])
def test_every_format_keeps_the_hash(suffix):
    for instance in [generate("neighborhood", bidders=40, items=25), *map(tiny_instance, range(60))]:
        path = "x.csv" if suffix == "matrix" else f"x{suffix}"
        write_instance(path, instance, matrix=suffix == "matrix")
        assert load(path) == instance


@pytest.mark.parametrize("save", ANY_TEXT.values(), ids=ANY_TEXT)
@pytest.mark.parametrize(("name", "text"), [("x.txt", TEXT), ("x.csv", CSV)], ids=["text", "csv"])
def test_ordinary_files_read_as_clean_ones(name, text, save):
    assert loaded(name, save(text)) == MARKET


@pytest.mark.parametrize(
    "content",
    [
        ROWS.to_csv(),
        ROWS.to_csv(index=False, sep=";", decimal=","),
        ROWS[["value", "item", "bidder"]].rename(columns=str.upper).to_csv(index=False),
        ROWS.astype(float).to_csv(index=False),
        '"","bidder","item","value"\n' + "".join(f'"{k}",{row}\n' for k, row in enumerate(CSV.split()[1:], 1)),
        pd.DataFrame(MARKET.to_matrix()).rename_axis("bidder").to_csv(),
        pd.DataFrame(MARKET.to_matrix().T).rename_axis("item").to_csv(),
        CSV.replace("value\n", "value\n-,-,EUR\n"),
        "item3,item0,bidder,item1,item2,\n0.001,6,2,0,2.5,\n1,4.25,0,0,3,\n0,5,1,7.1,0,\n",
        "Name,Item A,Item B,Item C,Item D\nfirst,4.25,,3,1\nsecond,5,7.1,,\nthird,6,,2.5,0.001\n",
    ],
)
def test_what_pandas_and_r_write(content):
    with warnings.catch_warnings(action="error"):
        assert loaded("x.csv", content) == MARKET


@pytest.mark.filterwarnings("ignore:.*savetxt")
def test_an_unlabelled_matrix_is_asked_about_and_read_as_told():
    np.savetxt("plain.csv", MARKET.to_matrix(), delimiter=",")
    pd.DataFrame(MARKET.to_matrix()).to_csv("pandas.csv")
    Path("r.csv").write_text('"","V1","V2","V3","V4"\n"1",4.25,NA,3,1\n"2",5,7.1,0,0\n"3",6,0,2.5,0.001\n')
    for name in ("plain.csv", "pandas.csv", "r.csv"):
        with pytest.raises(InputError, match=r"(?s)--layout matrix.*--layout transposed"):
            load(name)
        assert load(name, layout="matrix") == MARKET
        assert load(name, layout="transposed") == Instance.from_matrix(MARKET.to_matrix().T)
    assert load(MARKET.to_matrix()) == load(pd.DataFrame(MARKET.to_matrix())) == MARKET


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("x.txt", "2 2 1\n0 0 1\n1 1 2\n", "line 1: the header counts 1 row, but the file has 2.*--rows header"),
        ("x.txt", "2 2 3\n0 0 1\n1 1 2\n", "counts 3 rows, but the file has 2. It may be cut short"),
        ("x.txt", "2 2 2\n1 1 1\n2 2 2\n", "line 2: .*--first-id 1"),
        ("x.csv", "bidder,item,value\n1,1,5\n", "line 2: .*--first-id 1"),
        ("x.csv", "0,0,5\n1,1,4\n", "line 1: .*--layout rows"),
        ("x.txt", "2 2 2\n0 0 1\n\n0 0 2\n", "line 4: bidder 0 values item 0 again, after line 2"),
        ("x.txt", "2 2 1\n0 5 1\n", "line 2: item 5 is not one of the 2 items"),
        ("x.txt", "2 2 1\n0 0 0.1234567890123\n", "line 2: .*--decimals"),
        ("x.txt", "2 2 1\n0 0 nan\n", "line 2: NaN"),
        ("x.txt", "2 2 1\n0 0 -1\n", "line 2: .*negative"),
        ("x.txt", "2 2 1\n0 0 1e-999999999\n", "line 2: the exponent"),
        ("x.txt", "2 2 1\n0 0\n", "line 2: expected 3 fields"),
        ("x.txt", "2 2 1000000000000\n0 0 1\n", "line 1: the header promises .* limit"),
        ("x.csv", "bidder,item,value\n0,0,1\n99999999999,0,1\n", "limit"),
        ("x.csv", "bidder,item,value\n0,0,1,5\n", "line 2: .*decimal commas"),
        ("x.csv", 'bidder,item,value\n0,0,"1,5"\n0,1,1.234\n', "line 3: .*thousands"),
        ("x.csv", "bidder,item,value\n1O,0,1\n0,0,1\n", "line 2: .*'1O'"),
        ("x.csv", "first,4,5,6\nsecond,1,2,3\n", "line 1: .*--labels both.*--labels rows"),
        ("x.csv", "item,price\n0,6\n", "belongs to a solution"),
        ("x.json", '{"prices": [1]}', "swapped"),
        ("x.txt", "", "is empty"),
        ("x.txt", b"PK\x03\x04\x14\x01\x08\x01\x00\x00", "binary"),
    ],
)
def test_wrong_files_name_the_place_and_the_cause(name, content, cause):
    with pytest.raises(InputError, match=f"(?s)^{name}: .*{cause}"):
        loaded(name, content)


def test_the_options_settle_what_a_file_leaves_open():
    one = Instance.from_matrix([[1, 0], [0, 0]])
    two = Instance.from_matrix([[1, 0], [0, 2]])
    assert loaded("x.txt", "2 2 1\n0 0 1\n1 1 2\n", rows="header") == one
    assert loaded("x.txt", "2 2 1\n0 0 1\n1 1 2\n", rows="all") == two
    assert loaded("x.txt", "2 2 2\n1 1 1\n2 2 2\n", first_id=1) == two
    assert loaded("x.txt", "2 2 2\n0 0 1.0000000000001\n1 1 2\n", decimals=4) == two
    assert loaded("x.csv", "0,0,1\n1,1,2\n", layout="rows") == two


def test_the_bulk_reader_agrees_with_the_careful_one():
    text = "1 3 3\n0 0 999999999.999999\n0 1 0.000001\n0 2 123456789.654321\n"
    assert loaded("x.txt", text) == loaded("x.txt", f"# not plain\n{text}")


def test_metadata_does_not_overwrite_another_file():
    Path("x.json").write_text('{"prices": [1]}')
    with pytest.raises(UdbenchError, match="overwrite"):
        write_instance("x.h5", loaded("x.txt", FIGURE_1))
    assert Path("x.json").read_text() == '{"prices": [1]}'


@pytest.mark.parametrize("widest", ["999999999.999999", "536870912.000003", "99999999.9999999"])
def test_numbers_are_exact_on_both_sides_of_what_is_read_in_bulk(widest):
    numbers = [[widest, "0.000001"], ["0.29", "7"]]
    Path("x.csv").write_text("bidder,tea,cake\n" + "".join(f"b{k},{','.join(row)}\n" for k, row in enumerate(numbers)))
    instance = load("x.csv", layout="matrix", labels="both")
    assert [instance.money(ticks) for ticks in instance.ticks] == [Fraction(x) for row in numbers for x in row]
