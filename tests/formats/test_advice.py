"""The first command that a question offers reads an everyday sheet as its author meant it."""

import shlex

import pytest

from tests.formats.support import market, offered, read_by, write
from udbench import load, read_solution
from udbench.core.errors import InputError

TURNED = "Segment,Young,Old,Unit cost/Size,30,20,/Jam,4,5,1/Honey,6,3,2"
WITH_TERMS = ([[4, 6], [5, 3]], {"sizes": [30, 20], "costs": [1, 2]})
PLAIN = [[4, 6], [5, 3]]
SHEETS = {  # each with the options that were typed, and its market
    "turned round": (TURNED, "", WITH_TERMS),
    "turned round, with its terms named": (TURNED, "--size Size --cost 'Unit cost'", WITH_TERMS),
    "turned round, with a total": (f"{TURNED}/Total,10,8,3", "", WITH_TERMS),
    "a customer's cost": ("customer,Jam,Honey,Cost/Ada,4,6,1/Ben,5,3,2", "", PLAIN),
    "groups above the header": (",Sweet,,Sour/Name,Jam,Honey,Lime/Ada,4,6,1/Ben,5,3,2", "", [[4, 6, 1], [5, 3, 2]]),
    "a survey's own columns": ("ResponseId,Finished,LocationLatitude,Q1,Q2/a,1,52.1,4,6/b,0,48.3,5,3", "", PLAIN),
    "a negative code": ("Name,Jam,Honey/Ada,4,6/Ada,-99,6/Ben,5,3", "--repeated mean", PLAIN),
}


def read_by_first_offer(cli, given=""):
    question = read_by(cli, shlex.split(given))
    command = offered(question)[0]
    return read_by(cli, command[5:])  # after `udbench convert x.csv -o x.h5`


@pytest.mark.parametrize(("content", "given", "expected"), SHEETS.values(), ids=SHEETS)
def test_the_first_offer_reads_the_sheet(cli, content, given, expected):
    write(content)
    assert read_by_first_offer(cli, given) == market(expected)


def test_a_single_label_on_the_wrong_side_is_offered_last(cli):
    write("Plan,Ada,Ben,Cost/Jam,4,5,1/Honey,6,3,2")
    command = offered(read_by(cli, []))[-1]
    assert read_by(cli, command[5:]) == market((PLAIN, {"costs": [1, 2]}))


def test_names_beside_row_numbers_are_kept(cli):
    write("No.,Name,Jam,Honey/1,Ada,4,6/2,Ben,5,3")
    instance = read_by_first_offer(cli)
    assert instance == market(PLAIN)
    assert instance.names("bidder") == ["Ada", "Ben"]


@pytest.mark.parametrize(
    ("prices", "advice"),
    [
        ("Product,Old price,New price/Jam,4,5/Honey,6,7", "Name the one with the prices `price`"),
        ("Product,Net,Tax,Gross/Jam,4,1,5/Honey,6,1,7", "found 3 columns beside the items"),
        ("Product,Price/Jam,4/Hony,6", "Did you mean 'Honey'"),
    ],
)
def test_a_price_list_is_told_its_fault(prices, advice):
    instance = load({"Ada": {"Jam": 4, "Honey": 6}, "Ben": {"Jam": 5}, "Cleo": {"Honey": 2}})
    write(prices)
    with pytest.raises(InputError, match=advice):
        read_solution("x.csv", instance)
