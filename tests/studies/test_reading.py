"""Designs and tables as users have them, and what is said about those that are wrong."""

import gzip
import shlex
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import udbench

DESIGN = """\
price = "dollar"
cost = 20
none = "No bag"
exclude = [["large", "no handle"]]

[attributes]
size = { small = 0, large = 3.5 }
grip = { "no handle" = 0, handle = 3.5 }

[[competitors]]
price = 75
levels = ["large"]
"""
TABLE = "respondent,dollar,large,handle,No bag/Ann,-1,5,10,-90/Bob,-0.5,-2,1.5,-30/Cy,-2,8,-4,-200"
VALUATIONS = [[69.9999, 79.9999, 84.9999], [59.9999, 62.9999, 58.9999], [70.9999, 68.9999, 72.9999]]
COMMAND = "conjoint study.csv --design design.toml -o market.h5"


def write(table=TABLE, design=DESIGN):
    Path("study.csv").write_text(table.replace("/", "\n") + "\n")
    Path("design.toml").write_text(design)


def first_way(message):
    """Return the arguments of the first command line that a question offers."""
    line = next(line for line in message.splitlines() if line.startswith("    udbench conjoint"))
    return shlex.split(line)[1:]


def test_the_command_writes_the_market_and_answers_as_convert_does(cli):
    write()
    answer = cli(COMMAND, "--json")
    market = udbench.load("market.h5")
    assert market.to_matrix().tolist() == VALUATIONS
    assert market.names("item") == ["small + no handle", "small + handle", "large + handle"]
    assert market.names("bidder") == ["Ann", "Bob", "Cy"]
    assert market.costs == [20, 23.5, 27]
    assert "worth 0: 'small', 'no handle'" in answer.err
    assert answer.json.keys() == cli("convert market.h5 -o again.h5 --json").json.keys()
    assert market == udbench.conjoint("study.csv", "design.toml")


EXPORTS = {
    "ids": "id,dollar,large,handle,No bag/1007,-1,5,10,-90/1003,-0.5,-2,1.5,-30/1020,-2,8,-4,-200",
    "respondents": "Respondent,dollar,large,handle,No bag/107,-1,5,10,-90/103,-0.5,-2,1.5,-30/120,-2,8,-4,-200",
    "attributes above the levels": f"id,Dollar,Size,Grip,No bag/{TABLE}",
    "no names": "dollar,large,handle,No bag/-1,5,10,-90/-0.5,-2,1.5,-30/-2,8,-4,-200",
    "row numbers": ",dollar,large,handle,No bag/0,-1,5,10,-90/1,-0.5,-2,1.5,-30/2,-2,8,-4,-200",
    "titles": f"Individual utilities (raw)/Exported 2024//{TABLE}",
    "decimal commas": TABLE.replace(",", ";").replace(".", ","),
    "another order and case": "NO BAG,Handle,name,large,Dollar/-90,10,Ann,5,-1/-30,1.5,Bob,-2,-0.5/-200,-4,Cy,8,-2",
    "exponents": TABLE.replace("-0.5", "-5E-01"),
}


@pytest.mark.parametrize("table", EXPORTS.values(), ids=EXPORTS)
def test_an_export_needs_no_option(cli, table):
    write(table)
    cli(COMMAND)
    assert udbench.load("market.h5").to_matrix().tolist() == VALUATIONS


QUESTIONS = {
    "a column of fit": (
        "Internal Interview Numbers,RLH,dollar,large,handle,No bag"
        "/7,0.6,-1,5,10,-90/9,0.7,-0.5,-2,1.5,-30/12,0.4,-2,8,-4,-200",
        "does not use the column 'RLH'",
    ),
    "a column that is called size": (
        "bidder,size,dollar,large,handle,No bag/Ann,1,-1,5,10,-90/Bob,2,-0.5,-2,1.5,-30/Cy,1,-2,8,-4,-200",
        "take the sizes from 'size'",
    ),
    "ids under a strange label": (
        "sys_RespNum,dollar,large,handle,No bag/7,-1,5,10,-90/9,-0.5,-2,1.5,-30/12,-2,8,-4,-200",
        "--names sys_RespNum",
    ),
    "a row of means": (f"{TABLE}/Average,-1.2,3.7,2.5,-107", "'Average' may be no bidder"),
    "a row of costs": (f"{TABLE}/Cost,-1,3.5,3.5,0", "'Cost' may be no bidder"),
    "an empty cell": (f"{TABLE}/Di,-1,,3,-80", "line 5, field 3: expected the partworth of 'large' for 'Di'"),
    "a text": (f"{TABLE}/Di,-1,2,#DIV!,-80", "found '#DIV!'"),
    "a repeated name": (f"{TABLE}/Cy,-2,9,-4,-200/Cy,-2,7,-4,-200", "'Cy' is there again"),
    "carefree respondents": (
        f'{TABLE}/Di,0,1,1,-9/"Ed, Jr",0.2,1,1,-9/large,1,1,1,-9',
        "3 respondents do not mind paying more, and would pay any price: 'Di', 'Ed, Jr', 'line 7'",
    ),
    "one who hardly minds": (f"{TABLE}/Di,-1e-14,1,1,-9", "'Di' would pay more than the limit"),
    "all at once": (
        "id,fit,dollar,large,handle,No bag/1,9,-1,5,10,-90/2,8,-0.5,-2,1.5,-30/3,7,1,1,1,1/4,7,-2,8,-4,-200/5,6,-1,,,",
        "3 things are in doubt",
    ),
}


@pytest.mark.parametrize(("table", "finding"), QUESTIONS.values(), ids=QUESTIONS)
def test_one_question_leads_to_the_market(cli, table, finding):
    write(table)
    message = cli(COMMAND, code=4).err
    assert finding in message
    assert not Path("market.h5").exists()

    cli(first_way(message))
    assert udbench.load("market.h5").to_matrix().tolist() == VALUATIONS


BAD_DESIGNS = [
    ("cost = 20", "costs = 20", "unknown key 'costs'. Did you mean 'cost'?"),
    ("cost = 20", "cost = -1", "key 'cost': -1 is negative"),
    ("cost = 20", "cost = 20,5", "not valid TOML"),
    ('price = "dollar"', "", "key 'price': is missing"),
    ('"dollar"', "3", "key 'price': expected the column"),
    ('"dollar"', '"dolar"', "key 'price': the table has no column 'dolar'. Did you mean 'dollar'?"),
    ('"dollar"', "{ dollar = 1 }", "key 'price': a straight line needs"),
    ('"dollar"', '"large"', "key 'attributes.size': the key 'price' has the column 'large' already"),
    ('"No bag"', '"Dollar"', "key 'none': the key 'price' has the column"),
    ('"No bag"', '"No bags"', "key 'none': the table has no column 'No bags'. Did you mean 'No bag'?"),
    ("handle = 3.5", "handel = 3.5", "no column for 'no handle' or 'handel', and only one level may have none"),
    ("handle = 3.5", "handel = 3.5", "Did you mean 'handle' for 'handel'?"),
    ("large = 3.5", 'large = "dear"', "key 'attributes.size.large': 'dear' is not a number"),
    ("large = 3.5", "large = -30", "'large + handle': the cost"),
    ("large = 3.5", "large = 3.5, 1.5 = 0", "A name with a dot goes in quotes"),
    ("large = 3.5", "large = 3.5, Large = 1", "has the level 'Large' twice"),
    ("{ small = 0, large = 3.5 }", '["small", "large"]', "key 'attributes.size': expected its levels"),
    ("[attributes]", "[attributes]\nsetup = 3", "must come before the first line in square brackets"),
    ("[attributes]", "[attributes]\nstrap = { handle = 1 }", "'strap' has the column 'handle' already"),
    ('"large", "no handle"', '"lrage"', "key 'exclude', list 1: there is no level 'lrage'. Did you mean 'large'?"),
    ('"large", "no handle"', '"large", "small"', "are both levels of 'size'"),
    ('[["large", "no handle"]]', '["large", "no handle"]', "key 'exclude', list 1: expected a list of levels"),
    ('["large", "no handle"]', '["large"], ["small"]', "key 'exclude': no product is left"),
    ('levels = ["large"]', 'levels = ["handel"]', "competitor 1: key 'levels': there is no level 'handel'. Did"),
    ("price = 75", "", "competitor 1: key 'price': is missing"),
    ("price = 75", "price = 75\nsetup = 3", "must come before the first line in square brackets"),
    ("[[competitors]]", "[competitors]", "each competitor begins with [[competitors]]"),
]


@pytest.mark.parametrize(("right", "wrong", "message"), BAD_DESIGNS)
def test_a_bad_design_is_told_its_key(cli, right, wrong, message):
    write(design=DESIGN.replace(right, wrong))
    assert message in cli(COMMAND, code=4).err


BAD_TABLES = [
    (TABLE.partition("/")[2].replace("Ann", "1").replace("Bob", "2").replace("Cy", "3"), "", "put a line with their"),
    (TABLE.replace("respondent", "large"), "", "the table has 2 columns 'large'"),
    (TABLE, "--drop handle", "uses the column 'handle', so --drop cannot have it too"),
    (TABLE, "--size large", "so --size cannot have it too"),
    ("dollar,large,handle,No bag/1,5,10,-90/2,1,1,1", "", "no respondent minds paying more"),
    ("level,Ann,Bob/dollar,-1,-2/large,5,1/handle,1,2/No bag,-9,-9", "", "and a row for each respondent"),
    (f"{TABLE}/Di,-1,-999,1,-80", "", "line 5, field 3: '-999' looks like a code for no answer"),
    ("dollar,large,handle,No bag", "", "no rows"),
    ("dollar,smal,large,handle,No bag/-1,-5,5,10,-90", "", "If it is the level 'small', which has no column"),
    ("dollar,large,no handle,handle,No bag/-1,5,-1,1,-90", "", "competitor 1: lists no level of 'grip'"),
]


@pytest.mark.parametrize(("table", "options", "message"), BAD_TABLES)
def test_a_table_that_does_not_fit_the_design_is_refused(cli, table, options, message):
    write(table)
    assert message in cli(COMMAND, options, code=4).err


def test_a_respondent_needs_an_alternative(cli):
    write(design=DESIGN.replace('none = "No bag"', "").partition("[[competitors]]")[0])
    assert "it needs `none`" in cli(COMMAND, code=4).err


def test_a_forgotten_none_is_pointed_out(cli):
    write(design=DESIGN.replace('none = "No bag"', ""))
    assert "name it in the design's key 'none'" in cli(COMMAND, code=4).err


def test_reference_levels_may_share_a_name():
    attributes = {"logo": {"no": 0, "logo": 2}, "boot": {"no": 0, "boot": 4}}
    design = {"price": "dollar", "attributes": attributes, "competitors": [{"price": 9}]}
    market = udbench.conjoint({"Ann": {"dollar": -1, "logo": 1, "boot": 2}}, design)
    assert market.names("item") == ["no + no", "no + boot", "logo + no", "logo + boot"]


def test_sizes_follow_their_respondents_who_go_by_their_numbers(cli):
    write("id,w,dollar,large,handle,No bag/3,1.5,-2,8,-4,-200/1,2,-1,5,10,-90/4,0,-1,1,1,1/2,7,-0.5,-2,1.5,-30")
    assert "of size 0" in cli(COMMAND, "--size w").err
    market = udbench.load("market.h5")
    assert (market.to_matrix().tolist(), market.sizes, market.costs) == (VALUATIONS, [2, 7, 1.5], [20, 23.5, 27])


@pytest.mark.parametrize("worth_of_money", [1, 1e-5, 1e-7])
def test_the_mean_of_repeated_rows_is_the_same_at_any_scale_of_utility(worth_of_money):
    rows = [f"Ann,{-slope * worth_of_money:.1e},{worth_of_money}" for slope in (1, 1, 2)]
    write("/".join(["name,dollar,large", *rows]))
    design = {"price": "dollar", "attributes": {"size": {"small": 0, "large": 0}}, "competitors": [{"price": 9}]}

    # The mean slope is -4/3, so a large one is worth 0.75 more.
    market = udbench.conjoint("study.csv", design, names="name", repeated="mean")
    assert market.to_matrix()[0] == pytest.approx([9, 9.75], abs=2e-4)


def test_a_fitted_line_is_reported(cli):
    prices = 'price = { "$70" = 70, "$85" = 85, "$100" = 100 }'
    write("$70,$85,$100,large,handle,No bag/0,-12,-30,5,10,-90", DESIGN.replace('price = "dollar"', prices))
    assert "by up to 2.00 for the worst" in " ".join(cli(COMMAND).out.split())
    assert cli(COMMAND, "--json").json["price_fit"] == {"median_error": 2, "largest_error": 2}


def test_other_containers_give_the_same_market():
    write()
    frame = pd.read_csv("study.csv")
    frame.to_parquet("study.parquet")
    Path("study.csv.gz").write_bytes(gzip.compress(Path("study.csv").read_bytes()))
    for table in (frame, frame.set_index("respondent"), "study.parquet", "study.csv.gz"):
        market = udbench.conjoint(table, "design.toml")
        assert (market.to_matrix().tolist(), market.names("bidder")) == (VALUATIONS, ["Ann", "Bob", "Cy"])


def test_a_hidden_row_of_a_workbook_is_asked_about(cli):
    write(f"{TABLE}/Di,-1,1,1,-9")
    pd.read_csv("study.csv").to_excel("study.xlsx", index=False, startrow=1, startcol=1)
    workbook = openpyxl.load_workbook("study.xlsx")
    workbook.active.row_dimensions[6].hidden = True
    workbook.save("study.xlsx")

    cli(first_way(cli(COMMAND.replace(".csv", ".xlsx"), code=4).err))
    assert udbench.load("market.h5").to_matrix().tolist() == VALUATIONS
