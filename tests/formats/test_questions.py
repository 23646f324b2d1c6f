"""Tables as people make them: each is read exactly, or asked about with options that work when they are pasted."""

import csv
import io
import random
import re
import zipfile
from collections import Counter
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

from tests.formats.support import answer_in_every_way, market, write
from tests.formats.test_round_trips import SEEDS
from udbench import Instance, UdbenchError, load, validate

pytestmark = pytest.mark.filterwarnings("ignore::udbench.core.errors.UdbenchWarning")
TWO = [[9, 2], [1, 8], [7, 4]]
THREE = [[9, 2, 5], [1, 8, 6], [7, 4, 3]]
BODY = "ann,9,2/bo,1,8/cy,7,4"
BODY_3 = "ann,9,2,5/bo,1,8,6/cy,7,4,3"
READ = {
    "an item named like a bidder": (f"buyer,Bath,Household,Pets/{BODY_3}", THREE),
    "an item named Value": (f"buyer,Basic,Value,Gold/{BODY_3}", THREE),
    "a bidder like a comment": ("buyer,soap,oil/#7,9,2/bo,1,8/cy,7,4", TWO),
    "all bidders like comments": ("buyer,soap,oil/#7,9,2/#8,1,8/#9,7,4", TWO),
    "an item like a comment": ("item,bidder,value/pen,ann,9/#10 envelope,ann,2/#10 envelope,bo,8", [[9, 2], [0, 8]]),
    "a percent sign first": ("item,ann,bo/milk,9,1/% cocoa,2,8", TWO[:2]),
    "a comment that is one": (f"# asked in May/buyer,soap,oil/{BODY}/# the end, at last", TWO),
    "one row with currency signs": ("soap,oil/€9,€2/1,8/7,4", TWO),
    "currency signs": ("buyer;soap;oil/ann;9,00 €;2,00 €/bo;1,00 €;8,00 €/cy;7,00 €;4,00 €", TWO),
    "a dash": ("buyer;soap;oil/ann;9 kr;-/bo;1 kr;8 kr", [[9, 0], [1, 8]]),
    "percentages": ("buyer,soap,oil/ann,90%,2.5%/bo,10%,80%", [[0.9, 0.025], [0.1, 0.8]]),
    "line breaks in the header": (f'buyer,"soap/(bar)","oil/(1 l)"/{BODY}', TWO),
    "a line break in a note": ('bidder,item,value,note/ann,soap,9,"said ""no""/1,2,3"/bo,oil,8,', [[9, 0], [0, 8]]),
    "codes": ("bidder,item,value/ann,4006381333931,9/ann,40063813339310001,2/bo,4006381333931,1", [[9, 2], [1, 0]]),
    "codes on both sides": ("bidder,item,value/5001,70021,9/5001,70340,2/5002,70021,1", [[9, 2], [1, 0]]),
    "a first bidder who values nothing": ("who,soap,oil/ann,NA,NA/bo,1,8", [[0, 0], [1, 8]]),
    "a bidder in the middle": ("buyer,soap,oil/ann,9,2/bo,1,8/cy,5,5", [[9, 2], [1, 8], [5, 5]]),
    "the sum of two others": ("buyer,soap,oil,both/ann,9,2,11/bo,1,8,9", [[9, 2, 11], [1, 8, 9]]),
    "numbered items under a title": (f"Our survey/buyer,1,2,3/{BODY_3}", THREE),
    "a header after a hash": ("#,soap,oil/1,9,2/2,1,8/3,7,4", TWO),
}
ASKED = {  # each with the answer that is right, and what it gives
    "tiers": ("Good,Fine,Top/9,2,5/1,8,6/7,4,3", "--labels columns", THREE),
    "a mean first": (f"buyer,soap,oil/Avg,5.67,4.67/{BODY}", "--drop", TWO),
    "a sum in another language": (f"buyer,soap,oil/{BODY}/Somme,17,14", "--drop", TWO),
    "mean and deviation": (f"buyer,soap,oil/{BODY}/Mean,5.7,4.7/Std. deviation,4.2,3.1", "--drop", TWO),
    "costs": (f"buyer,soap,oil/{BODY}/Unit cost (EUR),1,2", "--cost", (TWO, {"costs": [1, 2]})),
    "sizes": ("segment,Size,soap,oil/ann,3,9,2/bo,1,1,8/cy,2,7,4", "--size", (TWO, {"sizes": [3, 1, 2]})),
    "a competitor": ("buyer,soap,oil,Rival/ann,9,2,1/bo,1,8,0/cy,7,4,2", "--outside", (TWO, {"outside": [1, 0, 2]})),
    "ids": ("ResponseId,soap,oil,tea/2207,9,2,5/2291,1,8,6/2340,7,4,3", "--labels both", THREE),
    "ids under any name": ("Panelist,soap,oil,tea/2207,9,2,5/2291,1,8,6/2340,7,4,3", "--labels both", THREE),
    "ages": ("respondent,Age,soap,oil/ann,19,9,2/bo,44,1,8/cy,30,7,4", "--drop", TWO),
    "a column of text": ("buyer,city,soap,oil/ann,Oslo,9,2/bo,Rome,1,8/cy,Oslo,7,4", "--drop", TWO),
    "codes as a header": ("2021,2022,2023,2024/9,2,5,1/1,8,6,2", "--labels columns", [[9, 2, 5, 1], [1, 8, 6, 2]]),
    "a header of two levels": (f",soap,oil/,100,500/{BODY}", "--drop", TWO),
    "percentages beside money": ("buyer,soap,oil/ann,$9,40%/bo,$1,$8", "--keep", [[9, 0.4], [1, 8]]),
    "two spellings": ("bidder,item,value/ann,Oil,9/bo,oil,8", "--keep", [[9, 0], [0, 8]]),
    "no header": ("Household,9,2/Office,1,8/Club,7,4", "--labels rows", TWO),
    "a negative valuation": ("buyer,soap,oil/ann,9,-0.5/bo,1,8", "--negative", [[9, 0], [1, 8]]),
    "a total under rows": ("bidder,item,value/ann,oil,9/bo,oil,8/Total,,17", "--drop", [[9], [8]]),
    "ids that count on": ("resp,soap,oil,tea/101,9,2,5/102,1,8,6/103,7,4,3", "--labels both", THREE),
    "a count of answers": (f",soap,oil/N,212,212/{BODY}", "--drop", TWO),
    "shares": ("who,Share,soap,oil/ann,50%,9,2/bo,30%,1,8/cy,20%,7,4", "--size", (TWO, {"sizes": [0.5, 0.3, 0.2]})),
    "today's prices": (f"buyer,soap,oil/{BODY}/We charge now,5,5", "--drop", TWO),
    "the most of each row": ("buyer,soap,oil,Max/ann,9,2,9/bo,1,8,8/cy,7,4,7", "--drop", TWO),
    "a footer": (f"buyer,soap,oil/{BODY}/Source: our survey", "--drop", TWO),
    "a word for a number": (f"buyer,soap,oil/{BODY}/di,3,DK", "--drop", TWO),
    "the numbers of rows and columns": ("3,2/9,2/1,8/7,4", "--drop", TWO),
    "names that begin like items": (",soap,oil/Product manager,9,2/Product owner,1,8", "--layout matrix", TWO[:2]),
    "an empty row": ("item0,item1/9,2/,/1,8", "--drop", TWO[:2]),
}


@pytest.mark.parametrize("case", READ)
def test_tables_that_are_read(cli, case):
    write(READ[case][0])
    expected = Instance.from_matrix(READ[case][1])
    assert f"read {expected.bidders} bidders" in cli("convert x.csv -o x.h5").err
    assert load("x.h5") == expected


@pytest.mark.parametrize("case", ASKED)
def test_every_option_that_a_question_offers_works_when_it_is_pasted(cli, case):
    content, right, expected = ASKED[case]
    write(content)
    results = answer_in_every_way(cli)
    assert next(result for options, result in results.items() if right in options) == market(expected)


def test_names_are_kept_as_they_were_written():
    for case, names in (
        ("line breaks in the header", ["soap\n(bar)", "oil\n(1 l)"]),
        ("codes on both sides", ["70021", "70340"]),
    ):
        write(READ[case][0])
        assert load("x.csv").names("item") == names


def test_workbooks_with_merged_cells_and_with_formulas_that_were_never_worked_out():
    rows = pd.DataFrame(TWO, index=["ann", "bo", "cy"], columns=["soap", "oil"]).rename_axis(
        index="bidder", columns="item"
    )
    rows.stack().rename("value").to_excel("x.xlsx")
    assert load("x.xlsx") == Instance.from_matrix(TWO)
    book = openpyxl.Workbook()
    for row in (["buyer", "soap", "twice"], ["ann", 9, "=2*B2"], ["bo", 1, "=2*B3"]):
        book.active.append(row)
    book.save("y.xlsx")
    with zipfile.ZipFile("y.xlsx") as old, zipfile.ZipFile("x.xlsx", "w") as new:
        for name in old.namelist():  # as XlsxWriter does
            new.writestr(name, re.sub(rb"<v ?/>|<v></v>", b"<v>0</v>", old.read(name)))
    with pytest.raises(UdbenchError, match=r"(?s)line 2, field 3: a formula .* --drop 'field 3'"):
        load("x.xlsx")
    assert load("x.xlsx", drop="field 3") == Instance.from_matrix([[9], [1]])


def test_frames_and_mappings_get_the_same_questions():
    nested = {"ann": {"age": 19, "soap": 9}, "bo": {"age": 44, "soap": 1}}
    for table in (nested, pd.DataFrame(nested).T):
        with pytest.raises(UdbenchError, match="--drop age"):
            load(table)
        assert load(table, drop=["age"]) == Instance.from_matrix([[9], [1]])
    assert Instance.from_matrix(pd.DataFrame([[9, 2]], columns=["Household", "Value"])).items == 2


@pytest.mark.parametrize(
    "content",
    [
        "price,ware\n2,OIL\n7,Soap\n",
        "item,price\nOil,$2\nSOAP,$7\n",
        'Here:\n```json\n{"prices": [7, 2]}\n```\nDone.',
        "```\n7\n2\n```",
    ],
)
def test_prices_as_people_type_them(content):
    write(f"buyer,soap,oil/{BODY}")
    Path("s").write_text(content)
    assert validate("x.csv", "s").profit == 11


def test_a_name_that_is_misspelt_does_not_send_the_prices_by_position():
    write(f"buyer,soap,oil/{BODY}")
    Path("s").write_text("price,ware\n2,oil\n7,sope\n")
    with pytest.raises(UdbenchError, match="'sope' is not"):
        validate("x.csv", "s")


AWKWARD = ["bidder", "item", "Value", "Good", "price", "Household", "id", "Max", "2024", "7.5", "#1", "# tea", "% fat"]
AWKWARD += ["50%", '12" pie', "a,b", "two\nlines", "// x", "NA", "$5 box", "-x", "it's", "Size", "Total", "tea", "Tea"]


def some_awkward_names(rng, stem):
    letters = "abcdef"[: rng.randint(2, 5)]
    return [rng.choice(AWKWARD) if rng.random() < 0.25 else stem + letter for letter in letters]


def with_extra_line(rng, rows, label):
    """Return the rows with one of means if the label is `Average`, and else with a column under the label."""
    if label == "Average":
        _, *columns = zip(*rows[1:], strict=True)
        means = [round(sum(column) / len(column), 2) for column in columns]
        at = rng.choice([1, len(rows)])
        return [*rows[:at], [label, *means], *rows[at:]]

    at = rng.randint(1, len(rows[0]))
    cells = [label, *(20 + 7 * number for number in range(1, len(rows)))]
    return [[*row[:at], cell, *row[at:]] for row, cell in zip(rows, cells, strict=True)]


@pytest.mark.slow
def test_awkward_names_summary_rows_and_extra_columns(cli):
    """With no option a table is read exactly or asked about. With the settling options it is read exactly."""
    outcomes = Counter()
    for seed in range(2 * SEEDS):
        rng = random.Random(seed)
        bidders = some_awkward_names(rng, "Mr ")
        items = some_awkward_names(rng, "box ")
        matrix = [[rng.randint(1, 40) for _ in items] for _ in bidders]
        rows = [[rng.choice(["customer", "", "name"]), *items]]
        rows += [[bidder, *values] for bidder, values in zip(bidders, matrix, strict=True)]

        dropped = rng.choice([[], [], ["Average"], ["age"], ["panel id"]])
        if len({*bidders}) + len({*items}) < len(bidders + items):
            continue
        if dropped:
            rows = with_extra_line(rng, rows, *dropped)

        text = io.StringIO()
        csv.writer(text, delimiter=rng.choice(",,;\t"), lineterminator="\n").writerows(rows)
        Path("x.csv").write_text(text.getvalue())
        told = load("x.csv", layout="matrix", labels="both", drop=dropped)
        assert (told, told.names("item"), told.names("bidder")) == (Instance.from_matrix(matrix), items, bidders), seed
        try:
            assert load("x.csv") == told, seed
            outcomes["read"] += 1
        except UdbenchError as error:
            assert "--" in str(error), seed
            outcomes["asked"] += 1
    assert min(outcomes["read"], outcomes["asked"]) > SEEDS / 5


@pytest.mark.parametrize("twin", ["Cafe\u0301 noir", "Café noir.", "Café  noir", "\uff23afé noir"])
def test_a_name_that_is_typed_in_two_ways_is_asked_about(twin):
    Path("x.csv").write_text(f"bidder,item,value\nAnn,Café noir,4\nBob,{twin},5\n", "utf-8")
    with pytest.raises(UdbenchError, match=r"line 3: .* only in how it is typed"):
        load("x.csv", columns="bidder,item,value")
    assert load("x.csv", keep=[twin]).items == 2


@pytest.mark.parametrize(
    "above", ["Review 2026/", "Review 2026//", "Review 2026,,,/", "Review 2026,,,/,,,/In euros,,,/"]
)
@pytest.mark.parametrize("header", ["Town,soap,3000,oil", "customer,tea,2023,2024"])
def test_a_header_with_a_number_is_found_under_a_title(above, header):
    write(f"{above}{header}/{BODY_3}")
    assert load("x.csv").labels("item") == header.split(",")[1:]
    assert load("x.csv") == market(THREE)


def test_one_way_takes_the_terms_and_keeps_an_item_with_an_unlucky_name(cli):
    write("segment,Size,soap,Total care/ann,3,9,2/bo,2,1,8/cy,1,7,4")
    assert answer_in_every_way(cli)["--size Size --keep Total care"] == market((TWO, {"sizes": [3, 2, 1]}))
