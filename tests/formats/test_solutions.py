from fractions import Fraction
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.formats.test_instances import ANY_TEXT
from udbench import Solution, read_solution, round_geometric, validate, write_solution
from udbench.core.errors import InputError, RejectedError, UdbenchWarning, UsageError
from udbench.formats.price_lines import format_price_line, parse_price_line

PRICES = [Fraction("4.25"), None, Fraction("0.001")]
FLOATS = [4.25, np.inf, 0.001]
TABLES = {
    "list": "4.25\ninf\n0.001\n",
    "line": "4.25 inf 0.001\n",
    "item,price": "item,price\n2,0.001\n0,4.25\n1,inf\n",
    "purchases": "0 2 0.001\n1 0 4.25\n2 -1 0.0\n3 2 0.001\n",
}


def read(content, instance, **options):
    Path("s").write_bytes(content.encode() if isinstance(content, str) else content)
    return read_solution("s", instance, **options)


@pytest.mark.parametrize("save", ANY_TEXT.values(), ids=ANY_TEXT)
@pytest.mark.parametrize("text", TABLES.values(), ids=TABLES)
def test_ordinary_files_read_as_clean_ones(figure_1, text, save):
    assert read(save(text), figure_1).prices == PRICES


@pytest.mark.parametrize(
    "content",
    [
        "[4.25, null, 1e-3]",
        '{"Prices": [4.25, Infinity, "0.001"]}'.encode("utf-16"),
        '# found by hand\n{"prices": [4.25, "inf", 0.001], "allocation": [2, 0.0, null, 2]}',
        "4.25,inf,0.001",
        "Price,Item\n4.25,0\nInf,1\n0.001,2\n",
        "0,4.25\n1,inf\n2,0.001\n",
        pd.Series(FLOATS).to_csv(),
        pd.Series(FLOATS, name="price").to_csv(index=False),
        pd.DataFrame({"item": range(3), "price": FLOATS}).to_csv(),
        '"","x"\n"1",4.25\n"2",Inf\n"3",0.001\n',
    ],
)
def test_other_ways_to_write_prices(figure_1, content):
    assert read(content, figure_1).prices == PRICES


def test_what_savetxt_writes_counts_as_the_floats(figure_1):
    np.savetxt("s", FLOATS)
    with pytest.warns(UdbenchWarning, match="savetxt"):
        assert read_solution("s", figure_1).prices == PRICES


def test_every_digit_of_a_price_counts(figure_1):
    assert validate(figure_1, read(f"[6, 6, 3.{'0' * 300}1]", figure_1)).profit == 18


@pytest.mark.parametrize(
    ("content", "error", "cause"),
    [
        ('{"prices": [6, 6, 3],\n"prices": [1, 1, 1]}', InputError, "line 2: the key 'prices' is given twice"),
        ("[6,\nNaN, 3]", InputError, "line 2: NaN"),
        ("[6, -6, 3]", InputError, "item 1: .*negative"),
        ("[6, true, 3]", InputError, "item 1"),
        ("[6,\n1e-999999999, 3]", InputError, "line 2: the exponent"),
        ("[6, 6, 3", InputError, "line 1, column 9"),
        ("[" * 100_000, InputError, "nested deeper"),
        ('{"charges": [6, 6, 3]}', InputError, "needs the key 'prices'"),
        ('{"format_version": 3, "prices": []}', InputError, "newer"),
        ('{"prices": [6, 6, 3], "allocation": [true, 1, 0, 1]}', InputError, "'allocation': bidder 0"),
        ('{"prices": [6, 6, 3], "profit": "lots"}', InputError, "'profit'"),
        ('{"geometric": {"epsilon": 1, "exponents": [0, 1, 999999999999]}}', InputError, "limit"),
        ("6\nnan\n3\n", InputError, "line 2: NaN"),
        ("six\n6\n3\n", RejectedError, "2 prices for 3 items"),
        ("item,price\n0,6\n1,\n2,3\n", InputError, "line 3: the price is missing"),
        ("item,price\n1,6\n2,6\n3,3\n", InputError, "line 4: .*--solution-first-id 1"),
        ("item,price\n0,6\n0,6\n2,3\n", InputError, "line 3: item 0 is listed again"),
        ("item,price\n0,6\n2,3\n", RejectedError, "item 1 has none"),
        ("item\n0\n1\n2\n", InputError, "line 1: expected a column `price`"),
        ("0\n6\n6\n3\n", InputError, "pandas"),
        ("0 2 3\n1 1 6\n2 0 6\n3 1 5\n", InputError, "line 4: item 1 costs 5 here, but 6 on line 2"),
        ("bidder,item,value\n0,0,4\n", InputError, "swapped"),
        ("4 3 8\n0 0 4\n", InputError, "the instance itself"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_wrong_files_name_the_place_and_the_cause(figure_1, content, error, cause):
    with pytest.raises(error, match=f"^s: .*{cause}"):
        read(content, figure_1)


def test_ids_from_one_are_read_on_request(figure_1):
    for content in ('{"prices": [6, 6, 3], "allocation": [3, 2, 1, 2]}', "1 3 3\n2 2 6\n3 1 6\n4 2 6\n"):
        assert read(content, figure_1, first_id=1).allocation.tolist() == [2, 1, 0, 1]


@pytest.mark.parametrize(
    ("key", "meant"),
    [
        ("alocation", "allocation"),
        ("Allocations", "allocation"),
        ("alloc", "allocation"),
        ("proft", "profit"),
        ("porfit", "profit"),
        ("profit ", "profit"),
        ("price", "prices"),
        ("PRICES", "prices"),
        ("SHA-256", "sha256"),
        ("sha", "sha256"),
        ("itemNames", "item_names"),
        ("instnace", "instance"),
        ("geometry", "geometric"),
        ("formatVersion", "format_version"),
    ],
)
def test_a_key_that_is_close_to_a_known_one_is_refused(figure_1, key, meant):
    with pytest.raises(InputError, match=f"(?i)^s: unknown key '{key}'. Did you mean '{meant}'"):
        read(f'{{"prices": [6, 6, 3], "{key}": 99}}', figure_1)


def test_misspelt_prices_and_a_misspelt_key_in_a_runs_result_are_named(figure_1):
    with pytest.raises(InputError, match="Did you mean 'prices'"):
        read('{"prises": [6, 6, 3]}', figure_1)

    result = f'{{"ending": "done", "trace": [], "sha256": "{figure_1.sha256}", "prices": "6 6 3", "proft": 99}}'
    with pytest.raises(InputError, match="Did you mean 'profit'"):
        read(result, figure_1)


@pytest.mark.parametrize(
    "key", ["solver", "seconds", "comment", "time", "seed", "status", "gap", "format", "items", "profile", "proof", ""]
)
def test_other_keys_are_passed_over(figure_1, key):
    with pytest.warns(UdbenchWarning, match="ignored keys"):
        assert read(f'{{"prices": [6, 6, 3], "{key}": 1}}', figure_1).prices == [6, 6, 3]


@pytest.mark.parametrize("name", ["s.json", "s.csv", "s.txt"])
def test_written_prices_come_back_exactly(figure_1, name):
    prices = [Fraction("100"), None, Fraction(1, 2**70)]
    write_solution(name, Solution(prices))
    assert read_solution(name, figure_1).prices == prices


def test_geometric_prices_are_stored_as_exponents(figure_1):
    rounded = round_geometric(figure_1, [6, 6, 3], "0.1")
    write_solution("s.json", rounded)
    assert read_solution("s.json", figure_1).pricing == rounded.pricing
    assert validate(figure_1, "s.json").valid
    with pytest.raises(UsageError, match=r"only a \.json"):
        write_solution("s.csv", rounded)


@pytest.mark.parametrize("line", ["999999999.999999 inf 0 0.000001", "1234567890123 inf 0.1234567"])
def test_a_line_of_prices_comes_back_exactly(line):
    assert format_price_line(parse_price_line(line)) == line
    assert format_price_line(parse_price_line(f"[{line.replace(' ', ', ')}]")) == line


def test_an_unknown_item_in_a_price_list_is_named_with_its_line(cli):
    Path("drinks.csv").write_text("customer,Tea,Coffee\nAnn,4,8\nBob,6,7\n")
    Path("prices.csv").write_text("item,price\nTea,4\nCofee,7\n")
    assert "line 3: 'Cofee'" in cli("validate drinks.csv prices.csv", code=4).err
