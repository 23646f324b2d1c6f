"""Surveys' exports, logs of bids and accountants' numbers: read exactly, or refused with a way on that is right."""

import csv
import random
import shlex
from collections import Counter
from fractions import Fraction
from itertools import product
from pathlib import Path

import pytest

from tests.formats.support import answer_in_every_way, market, offered, read_by, write
from tests.formats.test_questions import BODY, BODY_3, THREE, TWO
from tests.formats.test_round_trips import SEEDS
from tests.formats.test_workbooks import save
from udbench import Instance, UdbenchError, load, read_solution, report, validate
from udbench.core.errors import UdbenchWarning

pytestmark = pytest.mark.filterwarnings("ignore::udbench.core.errors.UdbenchWarning")
DEAR = [[900, 2100], [1050, 800]]
SURVEY = "Began,Done,Wave,Key id,Q4_1,Q4_2/Began on,Done?,Which wave,Its id,Pay for soap,Pay for oil/"
SURVEY += "3 May,1,0,kx,9,2/4 May,1,0,pq,1,8/5 May,1,0,rt,7,4"
LOG = "person,turn,ware,bid/ann,1,soap,9/ann,2,oil,2/bo,1,oil,8/bo,2,soap,1/"
READ = {  # each with its options, and what it gives
    "names in the last column": ("soap,oil,who/9,2,ann/1,8,bo/7,4,cy", "", TWO),
    "NaN": ("buyer,soap,oil/ann,nan,2/bo,1,NaN", "", [[0, 2], [1, 0]]),
    "apostrophes": ("buyer;soap;oil/ann;900.00;2'100.00/bo;1\u2019050.00;800", "", DEAR),
    "gaps": ("buyer;soap;oil/ann;900,00 €;2\u202f100,00 €/bo;1 050,00 €;800 €", "", DEAR),
    "accounts": ("buyer,soap,oil/ann, $ -  , $2.00 /bo,($1.50),$(3.00)", "--negative zero", [[0, 2], [0, 0]]),
    "an offset": (",,,/,,buyer,soap,oil/,,ann,9,2/,,bo,1,8/,,cy,7,4", "", TWO),
    "a dropped first column": ("day,who,soap,oil/mon,ann,9,2/mon,bo,1,8/tue,cy,7,4", "--drop day", TWO),
    "a span of items": (SURVEY, "--items Q4_1:Q4_2 --names 'Key id'", TWO),
    "items without names": (SURVEY, "--items q4_1,q4_2", TWO),
    "names that repeat": ("who,soap,oil/ann,9,2/ann,1,8/,7,4", "--items soap,oil --names who --repeated keep", TWO),
    "items in rows": (
        "ware,ann,bo/soap,9,1/age,30,40/oil,2,8",
        "--items soap,oil --names ware --layout transposed",
        TWO[:2],
    ),
    "some items of a log": (f"{LOG}bo,3,tea,5", "--columns person,ware,bid --items soap,oil", TWO[:2]),
    "an equal repeat": (f"{LOG}bo,3,oil,8.0/ann,3,oil,", "--columns person,ware,bid", TWO[:2]),
    "codes said to count": ("who,ware,bid/204,oil,9/211,oil,8", "--columns who,ware,bid --first-id 1", [[9], [8]]),
    "a size of 0": ("buyer,w,soap,oil/di,0,5,5/ann,1,9,2/bo,1,1,8/cy,1,7,4", "--size w", TWO),
    "long sizes": (
        "buyer,w,soap/ann,0.33333333333333,9/bo,2,1",
        "--size w --decimals 2",
        ([[9], [1]], {"sizes": [0.33, 2]}),
    ),
    "sizes that fit": (
        "buyer,w,soap/ann,0.125,9.004/bo,2,1",
        "--size w --decimals 2",
        ([[9], [1]], {"sizes": [0.125, 2]}),
    ),
}
ASKED = {  # each with the options that it starts from, the answer that is right, and what that gives
    "a survey": (SURVEY, "", "--items", TWO),
    "points for thousands": ("buyer,soap,oil/ann,900,2.100/bo,1.050,800", "", "--decimal-mark ,", DEAR),
    "a code for no answer": (f"buyer,soap,oil/{BODY}/di,99,3", "", "--missing", [*TWO, [0, 3]]),
    "two codes": (f"buyer,soap,oil/{BODY}/di,998,999", "", "--missing", [*TWO, [0, 0]]),
    "words for no answer": (f"buyer,soap,oil/{BODY}/di,DK,3/ed,2,refused", "", "--missing", [*TWO, [0, 3], [2, 0]]),
    "a constant column": ("who,Wave,soap,oil/ann,2,9,2/bo,2,1,8/cy,2,7,4", "", "--drop", TWO),
    "three terms at once": (
        "who,Buyers,soap,oil,Rival offer/ann,30,9,2,1/bo,10,1,8,0/cy,25,7,4,3/Cost,,1,2,",
        "",
        "--size",
        (TWO, {"sizes": [30, 10, 25], "costs": [1, 2], "outside": [1, 0, 3]}),
    ),
    "sizes beside given costs": (
        "who,No. of households,soap,oil/ann,30,9,2/bo,10,1,8/cy,25,7,4/Kosten,,1,2",
        "--cost Kosten",
        "--size",
        (TWO, {"sizes": [30, 10, 25], "costs": [1, 2]}),
    ),
    "a negative outside option": (
        "buyer,soap,alt/ann,9,-1/bo,3,2",
        "--outside alt",
        "--negative",
        ([[9], [3]], {"outside": [0, 2]}),
    ),
    "a log": (f"{LOG}cy,1,soap,7/cy,2,oil,4", "", "--columns", TWO),
    "a log of numbers": (
        "who,turn,item,bid/31,1,1,9/31,2,0,2/31,3,2,5/32,1,2,6/32,2,1,1/32,3,0,8",
        "",
        "--columns",
        [[2, 9, 5], [8, 1, 6]],
    ),
    "the mean of repeats": (f"{LOG}bo,3,oil,5", "--columns person,ware,bid", "mean", [[9, 2], [1, 6.5]]),
    "the last of repeats": (f"{LOG}bo,3,oil,5", "--columns person,ware,bid", "last", [[9, 2], [1, 5]]),
    "ids with gaps": ("bidder,item,value/11,oil,9/12,oil,8/27,oil,7", "", "--ids", [[9], [8], [7]]),
    "two of one name": ("buyer,soap,oil,tea/ann,9,2,5/ann,1,8,6/cy,7,4,3", "", "--repeated keep", THREE),
}


@pytest.mark.parametrize("case", READ)
def test_tables_that_are_read(cli, case):
    content, options, expected = READ[case]
    write(content)
    assert read_by(cli, shlex.split(options)) == market(expected)


@pytest.mark.parametrize("case", ASKED)
def test_every_way_on_works_and_one_is_right(cli, case):
    content, given, right, expected = ASKED[case]
    write(content)
    results = answer_in_every_way(cli, given)
    assert next(result for options, result in results.items() if right in options) == market(expected)


def test_a_question_has_the_users_names_and_no_way_that_loses_a_log():
    write(f"{LOG}bo,3,oil,5")
    with pytest.raises(UdbenchError, match=r"Choose:\n.*\n +--columns person,ware,bid --repeated mean$"):
        load("x.csv")
    with pytest.raises(UdbenchError, match="line 6: bidder 'bo' values item 'oil' again: at '5', after '8' on line 4"):
        load("x.csv", columns="person,ware,bid")
    write(f"{LOG}bo,3,oil,5/bo,4,oil,4")
    with pytest.warns(UdbenchWarning, match="rounded to 6 decimals"):
        assert load("x.csv", columns="person,ware,bid", repeated="mean").to_matrix()[1, 1] == 5.666667
    with pytest.raises(UdbenchError, match="found 0 labels 'wore' for --items, among 'ware'"):
        load("x.csv", items="wore", layout="matrix")


def test_a_doubt_is_asked_about_and_a_bidder_of_size_0_is_told_of():
    write("who,w,soap,oil/ann,0,9,2/bo,1,1,8/cy,1,7,4/Total,2,17,14")
    options = {"items": "soap,oil", "names": "who", "size": "w"}
    with pytest.raises(UdbenchError, match="'Total' may be no bidder"):
        load("x.csv", **options)
    with pytest.warns(UdbenchWarning, match="left out bidder 'ann'"):
        assert load("x.csv", keep="total", **options).names("bidder") == ["bo", "cy", "Total"]


def test_numbered_names_are_kept_and_a_bare_list_is_asked_about(cli):
    write(f"who,Mark 2,Mark 3,Mark 1/{BODY_3}")
    instance = load("x.csv")
    assert instance == Instance.from_matrix([[row[2], row[0], row[1]] for row in THREE])
    assert [row["name"] for row in report(instance, {"Mark 1": 9, "mark 2": 7, "Mark 3": 8}).items] == [
        "Mark 1",
        "Mark 2",
        "Mark 3",
    ]
    cli("convert x.csv -o x.h5")
    for content in ("7 8 9", "[7, 8, 9]", '{"prices": [7, 8, 9]}', "price\n7\n8\n9"):
        Path("p").write_text(content)
        ways = offered(cli("validate x.h5 p", code=4).err)
        assert [cli("validate x.h5 p --json", way).json["profit"] for way in ways] == [22, 8]
    cli("validate x.h5 p --solution-order sheet -o p.json"), cli("validate x.h5 p.json -o p.csv")
    Path("p").write_text("5 5 5")
    assert [validate(instance, name).profit for name in ("p.json", "p.csv", "p")] == [22, 22, 15]


def test_numbers_from_1_are_names_but_not_in_the_authors_rows_of_purchases():
    write("bidder,1,2/1,9,2/2,1,8")
    Path("p").write_text("item,price\n2,8\n1,9\n")
    Path("q").write_text("bidder,item,price\n0,0,9\n1,1,8\n")
    assert [read_solution(name, load("x.csv", layout="matrix", labels="both")).prices for name in "pq"] == [[9, 8]] * 2


@pytest.mark.parametrize("content", ["item,price\nRed\xa0wine,7\nCafe\u0301,2\n", '{"red  wine": 7, "CAFE\u0301": 2}'])
def test_a_name_is_accepted_however_it_is_typed(content):
    write(f"buyer,Café,Red wine/{BODY}")
    Path("p").write_text(content, "utf-8")
    assert read_solution("p", "x.csv").prices == [2, 7]


def test_info_shows_each_item_and_help_has_the_reading_options_apart(cli):
    write("buyer,soap,oil,tea/ann,9,,0/bo,1,8,/cy,7,3.5,NA")
    rows = [list(row.values()) for row in cli("info x.csv --json").json["by_item"]]
    assert rows == [["soap", 1, 7, 9, 0], ["oil", 3.5, 5.75, 8, 1], ["tea", None, None, None, 3]]
    assert "oil 3.5 5.75 8 1" in " ".join(cli("info x.csv").out.split())
    own, _, reading = cli("solve --help").out.partition("Reading the instance:")
    assert ("--gap" in own, "--items" in own, "--items" in reading) == (True, False, True)


STYLES = [
    lambda x: f"{x:.2f}",
    lambda x: f"${x:,.2f}" if x else "$-",
    lambda x: f"{x:,.2f}".replace(",", "'"),
    lambda x: f"{x:,.2f} €".translate({44: "\xa0", 46: ","}),
    lambda x: f"{x:,.2f}".translate({44: ".", 46: ","}),
]
EXTRAS = {
    "Finished": lambda k: 1,
    "Age": lambda k: 19 + 7 * k % 40,
    "Began": lambda k: f"{k + 1} May",
    "Note": lambda k: "ok" * (k % 2),
}


def shuffled_numbered_names(rng, stem, count):
    return [f"{stem}{number + 1}" for number in rng.sample(range(count), count)]


def perhaps_spoilt(rng, names):
    """Return the names, at times with a letter after some of their numbers."""
    if rng.random() >= 0.4:
        return names
    return [name + rng.choice(["", "", "x"]) for name in names]


def random_valuations(rng):
    """Return the names of the bidders and of the items, and the valuations by bidder and item."""
    item_stem = rng.choice(["Tier ", "Q7_", "box "])
    bidder_stem = rng.choice(["Group ", "Mr "])
    item_count = rng.randint(2, 4)
    bidder_count = rng.randint(3, 6)

    items = shuffled_numbered_names(rng, item_stem, item_count)
    bidders = shuffled_numbered_names(rng, bidder_stem, bidder_count)
    items = perhaps_spoilt(rng, items)
    bidders = perhaps_spoilt(rng, bidders)

    values = {}
    for pair in product(bidders, items):
        cents = rng.randint(30_000, 400_000) if rng.randint(0, 9) else 0
        values[pair] = Fraction(cents, 100)
    return bidders, items, values


def as_log(rng, cells):
    """Return the columns of a log in which two bids are repeated, and the options that settle it."""
    pairs = [*cells, *rng.sample(list(cells), 2)]
    people, wares = zip(*pairs, strict=True)
    bids = [cells[pair] for pair in pairs]
    return [["person", *people], ["ware", *wares], ["bid", *bids]], {"columns": "person,ware,bid"}


def as_matrix(bidders, items, cells):
    """Return the columns of a matrix, and the options that settle it."""
    columns = [["who", *bidders]]
    for item in items:
        columns.append([item, *(cells[bidder, item] for bidder in bidders)])
    return columns, {"items": items, "names": "who"}


def random_export(rng):
    """Return rows, the options that settle them, and the valuations by bidder and item."""
    bidders, items, values = random_valuations(rng)
    style = rng.choice(STYLES)
    extras = rng.sample(list(EXTRAS), rng.choice([0, 0, 1, 3]))

    cells = {pair: style(float(value)) for pair, value in values.items()}
    columns, options = as_log(rng, cells) if rng.random() < 0.3 else as_matrix(bidders, items, cells)
    for name in extras:
        extra = [name, *map(EXTRAS[name], range(len(columns[0]) - 1))]
        columns.insert(rng.choice([0, len(columns)]), extra)

    margin = [""] * rng.choice([0, 0, 2])
    rows = [[*margin, *row] for row in zip(*columns, strict=True)]
    if rng.choice([False, True]):
        rows.insert(0, [""] * len(rows[0]))
    return rows, options, values


def valuations_by_name(instance):
    bidders = instance.names("bidder")
    items = instance.names("item")
    triples = zip(instance.bidder.tolist(), instance.item.tolist(), instance.ticks, strict=True)
    return {(bidders[bidder], items[item]): instance.money(ticks) for bidder, item, ticks in triples}


@pytest.mark.parametrize("count", [60, pytest.param(3 * SEEDS, marks=pytest.mark.slow)])
def test_offsets_extra_columns_numbered_names_repeats_and_styles(count):
    """With no option a table is read exactly or asked about. With the settling options it is read exactly."""
    outcomes = Counter()
    for seed, rng in enumerate(map(random.Random, range(count))):
        rows, options, values = random_export(rng)
        name = rng.choice(["x.csv", "x.csv", "x.xlsx"])
        if name == "x.xlsx":
            save([[cell if cell != "" else None for cell in row] for row in rows])
        else:
            with open(name, "w", newline="", encoding="utf-8") as file:
                csv.writer(file, delimiter=rng.choice(",;\t")).writerows(rows)
        told = load(name, **options)
        assert valuations_by_name(told) == {pair: value for pair, value in values.items() if value}, seed
        try:
            assert load(name) == told, seed
            outcomes["read"] += 1
        except UdbenchError as error:
            assert offered(str(error)), seed
            outcomes["asked"] += 1
    assert min(outcomes["read"], outcomes["asked"]) > count / 5
