"""Each row and column has one role, an option settles only what it names, and one message has all the doubts."""

import inspect
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.formats.support import market, offered, write
from udbench import Instance, UdbenchError, load, validate
from udbench.core.errors import InputError, UsageError
from udbench.formats.options import declared_options
from udbench.formats.text import decode

SHOP = "shopper,Size,Jam,Honey/Ada,30,4,6/Ben,20,5,3/Cleo,10,2,7/Unit cost,,1,2"
TRIALS = (
    "SubjectID,Round,ProductID,flavour,bid,RT/1,1,j-1,sour,6,3.1/1,1,h-2,mild,3,3.9/1,2,j-1,sour,5,2.0/"
    "2,1,j-1,sour,2,5.4/2,1,h-2,mild,8,3.8/2,2,h-2,mild,7,2.7"
)
READ = {  # each with its options, and what it gives
    "a row that is the mean of the others": (
        "shopper,Jam,Honey/Ada,2,9/Ben,6,5/Cleo,4,7",
        {},
        [[2, 9], [6, 5], [4, 7]],
    ),
    "two items under an unknown corner": ("camper,Tent,Hut/Ada,20,45/Ben,25,30", {}, [[20, 45], [25, 30]]),
    "fractions of a cent": (
        "client,Hits,Lite,Pro/A,900,0.0002,0.0013/B,40,0.0001,0.0005/C,70,0.0006,0.0017/Now,,0.0003,0.0008",
        {"size": "Hits", "current": "Now"},
        ([[0.0002, 0.0013], [0.0001, 0.0005], [0.0006, 0.0017]], {"sizes": [900, 40, 70]}),
    ),
    "a decimal point settles the commas": (
        'group,Size,Jam/Old,"3,400",2.75/Young,950,4.20',
        {"size": "Size"},
        ([[2.75], [4.2]], {"sizes": [3400, 950]}),
    ),
    "a decimal comma settles the points": (
        "group;Size;Jam/Old;3.400;2,75/Young;950;4,20",
        {"size": "Size"},
        ([[2.75], [4.2]], {"sizes": [3400, 950]}),
    ),
    "bars in names": ('shopper,Jam,Honey/"A|1",400,800/B|2,600,300', {}, [[400, 800], [600, 300]]),
    "semicolons in all names": ("shopper,Jam;big,Honey/A;1,400,800/B;2,600,300", {}, [[400, 800], [600, 300]]),
    "commas in all names": ("shopper;Jam, big;Honey/Lee, A;4;8/Kim, B;6;3", {}, [[4, 8], [6, 3]]),
    "two bids in a row": (
        "who,first,for it,second,for that/Ada,Jam,5,Honey,2/Ben,Honey,4,,",
        {"columns": ["who,first,for it", "who,second,for that"]},
        [[5, 2], [0, 4]],
    ),
    "a kept row and a kept value": (
        "shopper,Jam,Honey/Ada,4,6/Ben,5,999/Cleo,2,7/Max,3,3",
        {"keep": "max,999"},
        [[4, 6], [5, 999], [2, 7], [3, 3]],
    ),
    "a table as it stands": (
        "shopper,Jam,Cost/Ada,4,999/Ada,5,3/Total,9,4",
        {"layout": "matrix", "labels": "both"},
        [[4, 999], [5, 3], [9, 4]],
    ),
}
ASKED = {  # each with its options, and the options of the first way on
    "a count of people": ("area,Jam,Honey,Number of buyers/Hill,4,6,300/Dale,5,3,45", {}, "--size|Number of buyers"),
    "--items says nothing of rows": (SHOP, {"items": "Jam,Honey", "names": "shopper"}, "--cost|Unit cost"),
    "--labels says nothing of them either": (SHOP, {"labels": "both"}, "--size|Size|--cost|Unit cost"),
    "--items says nothing of cells": (
        "shopper,Jam,Honey/Ada,4,6/Ben,999,3/Cleo,2,7",
        {"items": "Jam,Honey", "names": "shopper"},
        "--missing|999",
    ),
    "--columns says nothing of cells": (
        "who,what,bid/0,0,4/0,1,6/1,0,999/1,1,3/2,0,2",
        {"columns": "who,what,bid"},
        "--missing|999",
    ),
    "a code among few bids": (
        "who,what,bid/Ada,Jam,4/Ada,Oil,999/Ben,Oil,3",
        {"columns": "who,what,bid"},
        "--missing|999",
    ),
    "numbered respondents": (
        "ResponseId,Age,Jam,Honey/12,33,4,5/15,41,6,2/19,28,3,3",
        {},
        "--items|Jam,Honey|--names|ResponseId",
    ),
    "a label that the corner has too": ("cost,Jam,cost/Ada,4,1/Ben,5,2", {}, "--drop|field 3"),
    "a percentage among amounts": ("shopper,Jam,Honey/Ada,$4,25%/Ben,$5,$3", {}, "--missing|25%"),
    "today's prices": ("shopper,Jam,Honey/Ada,4,6/Ben,5,3/Today,3,5", {}, "--current|Today"),
    "a log of trials": (TRIALS, {}, "--columns|SubjectID,ProductID,bid|--ids|names|--repeated|mean"),
    "all missing sizes": (
        "area,plan,worth,homes/Hill,A,2,10/Dale,A,3,NA/Dale,B,4,NA/Moor,A,5,/Fen,B,6,8",
        {"columns": "area,plan,worth", "size": "homes"},
        "--drop|Dale,Moor",
    ),
    "doubts of every kind": (
        "shopper,Weight,Jam,Honey/Ada,3,4,6/Ben,2,999,3/Cleo,1,2,DK/Dan,2,5,-1/Ada,3,5,6/Average,,3,4",
        {"names": "shopper"},
        "--size|Weight|--drop|Average|--missing|DK,999|--negative|zero|--repeated|mean",
    ),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("case", READ)
def test_tables_that_are_read_without_a_warning(case):
    content, options, expected = READ[case]
    write(content)
    assert load("x.csv", **options) == market(expected)


@pytest.mark.parametrize("case", ASKED)
def test_the_first_way_on_settles_all_the_doubts(case):
    content, options, first_way = ASKED[case]
    write(content)
    with pytest.raises(InputError) as raised:
        load("x.csv", **options)

    words = offered(str(raised.value))[0]
    assert words == first_way.split("|")
    answers = {option.removeprefix("--"): value for option, value in zip(words[::2], words[1::2], strict=True)}
    assert load("x.csv", **options, **answers).valuations > 0


@pytest.mark.parametrize(
    ("repeated", "matrix"),
    [
        ("first", [[4, 7], [3, 5]]),
        ("last", [[2, 0], [3, 5]]),
        ("mean", [[3, 7], [3, 5]]),
        ("keep", [[4, 7], [3, 5], [2, 0]]),
    ],
)
def test_a_person_who_answers_twice_in_a_matrix(repeated, matrix):
    write("Key,Lite,Pro/k_1,4,7/k_2,3,5/k_1,2,")
    with pytest.raises(InputError, match=f"(?s)line 4: 'k_1' is there again, after line 2.*--repeated {repeated}"):
        load("x.csv", items="Lite,Pro", names="Key")
    assert load("x.csv", items="Lite,Pro", names="Key", repeated=repeated) == market(matrix)


@pytest.mark.parametrize(
    ("content", "people"),
    [
        ("respondent,A,B/r0,4,7/r0,4,7/r1,3,5", ["r0", "r0", "r1"]),
        ("Teilnehmer,A,B/r0,4,7/r0,4,7/r1,3,5", ["r0", "r0", "r1"]),
        ("began,subject,A,B/9 am,17,4,7/1 pm,17,4,7/2 pm,18,3,5", ["17", "17", "18"]),
    ],
)
def test_picking_items_never_loses_whose_rows_they_are(content, people):
    write(content)
    assert load("x.csv", items="A:B").names("bidder") == people


def test_subjects_that_count_from_1_keep_their_numbers():
    write("subject,snack,bid/1,Jam,2/1,Honey,3/2,Jam,5/3,Honey,1")
    instance = load("x.csv", columns="subject,snack,bid", first_id=1)
    assert instance == market([[2, 3], [5, 0], [0, 1]])
    assert instance.names("bidder") == ["1", "2", "3"]


def test_no_option_that_is_given_twice_is_dropped(cli):
    write("who,first,for it,second,for that/Ada,Jam,5,Honey,2/Ben,Honey,4,Oil,1")
    columns = ["--columns", "who,first,for it", "--columns", "who,second,for that"]
    assert cli("info x.csv --json", columns).json["valuations"] == 4
    assert cli("info x.csv --json --items Jam --items Oil", columns).json["items"] == 2
    assert "--size is given twice" in cli("info x.csv --size a --size b", code=2).err


@pytest.mark.parametrize(
    "content",
    [
        " 2 2 3\n0 0 950 \n0 1 3 \n1 1 2.400 \n",
        "2 2 3\n0 0 950\n0 1 3\n1 1 2.400\n\t\n",
        "2  2 3\r\n\r\n0 0  950\r\n\t0 1 3\r\ncost 0 0\r\n1 1 2.4\t\r\n",
        "2 2 3\n00 0 950\n0 01 3.0000000\n1 1 2.4",
    ],
)
def test_the_text_format_is_read_as_the_verified_checker_reads_it(content):
    Path("x.txt").write_bytes(content.encode())
    assert load("x.txt") == market([[950, 3], [0, 2.4]])


@pytest.mark.parametrize(("separator", "mark"), [(",", "."), (";", ","), ("\t", "."), (";", "."), ("\t", ",")])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_plain_rows_are_read_alike_in_every_dialect(separator, mark, encoding):
    text = "bidder,item,value\n0,0,4.25\n0,1,3.125\n1,1,700\n".translate({ord(","): separator, ord("."): mark})
    Path("x.csv").write_text(text, encoding)
    assert load("x.csv") == market([[4.25, 3.125], [0, 700]])


def test_an_encoding_is_detected_or_given_and_is_named(cli):
    text = "\n".join(["Покупатель;Варенье;Молоко", "Наталья;4;3", "Сергей;5;6"])
    Path("x.csv").write_text(text, "cp1251")
    assert load("x.csv").names("item") == ["Варенье", "Молоко"]
    assert "1251" in load("x.csv").metadata["read_as"]

    Path("x.csv").write_text(text, "cp866")
    assert "Наталья" in cli("info x.csv --encoding cp866").err
    with pytest.raises(InputError, match="byte 0: not utf-8 text"):
        load("x.csv", encoding="utf-8")
    with pytest.raises(UsageError, match="'rot13' is no encoding"):
        load("x.csv", encoding="rot13")

    Path("x.csv").write_text(text, "utf-8-sig")
    assert "utf" not in load("x.csv").metadata["read_as"].lower()


def test_what_udbench_writes_for_programs_needs_no_detection(cli, figure_1, monkeypatch):
    for name in ("x.txt", "x.csv", "x.h5"):
        cli("convert figure.txt -o", name)
    Path("p.txt").write_text("6 6 3")
    cli("validate figure.txt p.txt -o p.json")

    monkeypatch.setitem(sys.modules, "chardet", None)
    assert [validate(name, "p.json").profit for name in ("x.txt", "x.csv", "x.h5")] == [21, 21, 21]
    assert decode(b"\xef\xbb\xbfa\r\n", "utf-8") == "a\n"


def test_parquet(monkeypatch):
    frame = pd.DataFrame({"shopper": ["Ada", "Ben"], "Jam": np.float32([0.1, 3.6]), "Honey": [None, 4.2]})
    for table in (frame, frame.set_index("shopper"), frame.set_index("shopper").rename_axis(None)):
        table.to_parquet("x.parquet")
        assert load("x.parquet") == Instance.from_matrix([["0.1", 0], ["3.6", "4.2"]])
        assert load("x.parquet").names("bidder") == ["Ada", "Ben"]

    Path("cut.parquet").write_bytes(Path("x.parquet").read_bytes()[:-20])
    with pytest.raises(UdbenchError, match="cut short or damaged"):
        load("cut.parquet")
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(UdbenchError, match="pip install pyarrow"):
        load("x.parquet")


def test_help_shows_each_option_with_an_example_that_is_valid():
    for name, option in declared_options().items():
        assert name in inspect.signature(load).parameters
        assert f"{name}={option.about.example!r}" in " ".join(load.__doc__.split())
        with pytest.raises(InputError, match="cannot be read"):
            load("absent.csv", **{name: option.about.example})
    with pytest.raises(TypeError, match="'itmes'"):
        load("absent.csv", itmes="Jam")
