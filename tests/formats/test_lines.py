"""A shelf and set-up costs in files, tables and the reading options."""

import hashlib
import json
import shutil
import struct
import subprocess
import sys
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import h5py
import pytest

from tests.formats.support import answer_in_every_way, write
from tests.lined import feasible_lines
from tests.oracles import few_and_many_seeds
from tests.support import ROOT
from udbench import Instance, baseline, load, write_instance
from udbench.core.errors import InputError, UsageError

ROWS = [[4, 8, 1], [5, 7, 2]]
LINE = Instance.from_matrix(ROWS, setup_costs=[1, "2.5", 0], shelf=2)
WITH_SETUP = replace(LINE, shelf=None)
SHEET = "customer,Tea,Cake,Jam/Ann,4,8,1/Bob,5,7,2"
TEXT = "2 3 2\n0 0 4\n1 2 5\n"
ALL_ON_SALE = {"all": {"ceiling": 9}}


# HDF5 and the text format.


@few_and_many_seeds(12, 500)
def test_hdf5_and_the_text_format_hold_a_product_line(seeds):
    for market in feasible_lines(seeds):
        for name in ("x.h5", "x.txt"):
            write_instance(name, market.instance)
            assert load(name) == market.instance
        assert json.loads(Path("x.json").read_text()).get("shelf") == market.instance.shelf


def test_the_hash_is_as_the_manual_says():
    valuations = [2, 3, 6, 1, 0, 3, 6, 0, 1, 2, 0, 1, 2, 40, 80, 10, 50, 70, 20]
    terms = [0, 1, 1, 0, 0, 0, 0, 0]
    numbers = [*valuations, *terms, 2, 10, 25, 0]
    content = b"udbench instance 4\n" + struct.pack(f"<{len(numbers)}q", *numbers)
    assert LINE.sha256 == hashlib.sha256(content).hexdigest()


@pytest.mark.parametrize(
    "text", [f"{TEXT}shelf 2\nsetup 1 0.5\n", "2 3 2\nsetup\t1\t0.50\n0 0 4\n# a note\n1 2 5\nshelf  2"]
)
def test_the_rows_of_a_product_line_may_stand_anywhere(text):
    Path("x.txt").write_text(text)
    assert load("x.txt") == Instance.from_matrix([[4, 0, 0], [0, 0, 5]], setup_costs=[0, "0.5", 0], shelf=2)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("shelf 0", "line 4: the shelf is .* from 1 on: found '0'"),
        ("shelf -1", "line 4: the shelf is .* found '-1'"),
        ("shelf 1.5", "line 4: the shelf is .* found '1.5'"),
        ("shelf two", "line 4: the shelf is .* found 'two'"),
        ("shelf", "line 4: after shelf, expected one number"),
        ("shelf 0 2", "line 4: after shelf, expected one number"),
        ("shelf 2\nshelf 2", "line 5: the shelf is given again, after line 4"),
        ("shelf 1\nceiling 0 5\nceiling 1 5", "line 4: the shelf holds 1 item, but .* 2 must be on sale"),
        ("setup 5", "line 4: after setup, expected an id and a number"),
        ("setup 3 5", "line 4: item 3 is not one of the 3"),
        ("setup 1 5\nsetup 1 5", "line 5: item 1 .* listed again"),
        ("setup 1 -5", "line 4: the set-up cost '-5' is negative"),
        ("setup 1 much", "line 4: expected the set-up cost"),
    ],
)
def test_a_bad_row_is_named(rows, cause):
    Path("x.txt").write_text(f"{TEXT}{rows}\n")
    with pytest.raises(InputError, match=cause):
        load("x.txt")


@pytest.mark.parametrize(
    ("version", "attributes", "datasets", "cause"),
    [
        (2, {"shelf": 2}, {}, "attribute 'shelf' needs format_version 4"),
        (2, {}, {"setup": [1, 2, 3]}, "dataset 'setup' needs format_version 4"),
        (4, {"Shelf": 2}, {}, "Name it 'shelf'"),
        (4, {}, {"setup_costs": [1, 2, 3]}, "Name it 'setup'"),
        (4, {"shelf": 0}, {}, "from 1 on"),
        (4, {"shelf": 1.5}, {}, "'shelf' must hold integers"),
        (4, {}, {"setup": [1, -2, 3]}, "set-up costs must be 3 whole numbers"),
        (4, {}, {"rules_floor": [1, 2, 3]}, "'rules_ceiling' is missing"),
    ],
)
def test_a_bad_part_of_an_hdf5_file_is_named(version, attributes, datasets, cause):
    write_instance("x.h5", Instance.from_matrix(ROWS))
    with h5py.File("x.h5", "a") as file:
        del file["metadata"]
        file.attrs.update(attributes, format_version=version)
        file.update(datasets)
    with pytest.raises(InputError, match=cause):
        load("x.h5")


# Tables.


@pytest.mark.parametrize("options", ["-o x.csv", "-o x.csv --matrix", "-o x.xlsx"])
def test_a_table_refuses_a_shelf(cli, options):
    write_instance("x.h5", LINE)
    assert "a table cannot take a shelf" in cli("convert x.h5", options, code=2).err

    cli("convert x.h5 --shelf 3", options)
    assert load(options.split()[1]) == WITH_SETUP


def test_a_data_frame_keeps_the_set_up_costs():
    assert load(WITH_SETUP.to_pandas(), setup="setup_cost") == WITH_SETUP


@pytest.mark.parametrize(
    "label", ["Set-up cost", "Fixed cost", "setup", "Set up (EUR)", "FixedCosts", "Listing fee", "Cost (one-off)"]
)
def test_a_row_of_set_up_costs_is_doubted(cli, label):
    write(f"{SHEET}/{label},1,2.5,")
    options, instance = next(iter(answer_in_every_way(cli).items()))
    assert (options, instance) == (f"--setup {label}", WITH_SETUP)


@pytest.mark.parametrize(
    "table",
    [
        f"{SHEET}/Fixed cost,1,2.5,0/Fixed cost per unit,1,1,0",
        "product,Ann,Bob,Set-up,Cost/Tea,4,5,1,1/Cake,8,7,2.5,1/Jam,1,2,0,0",
        "bidder,item,value,setup,Unit cost/0,0,4,1,1/0,1,8,2.5,1/0,2,1,,0/1,0,5,,/1,1,7,2.5,1/1,2,2,,",
    ],
)
def test_set_up_costs_are_told_from_costs(cli, table):
    write(table)
    first, *_ = answer_in_every_way(cli).values()
    assert first == Instance.from_matrix(ROWS, setup_costs=[1, "2.5", 0], costs=[1, 1, 0])


@pytest.mark.parametrize(
    "table",
    [
        "customer,setup,shelf,Listing fee/Startup,4,8,1/shelf,5,7,2",
        "bidder,item,value/Ann,setup,4/Ann,shelf,8/Ann,Jam,1/Fixed,setup,5/Fixed,shelf,7/Fixed,Jam,2",
    ],
)
def test_a_set_up_and_a_shelf_may_be_for_sale(table):
    write(table)
    assert load("x.csv") == Instance.from_matrix(ROWS)


def test_a_bidder_called_setup_is_written_as_by_udbench_0_4_and_never_becomes_set_up_costs():
    instance = load({"Ann": {"Tea": 4}, "setup": {"Tea": 5}}, keep="setup")
    write_instance("x.csv", instance, matrix=True)
    assert Path("x.csv").read_text() == "bidder,Tea\nAnn,4\nsetup,5\n"

    with pytest.raises(InputError, match="--keep setup"):
        load("x.csv")
    assert load("x.csv", keep="setup") == instance


@pytest.mark.parametrize(
    ("names", "header", "last_rows"),
    [
        (["Total", "setup"], "Tea", "Total,4\nsetup,5"),
        (["Ann", "setup_cost"], "Tea", "Ann,4\nsetup_cost,5"),
        (["cost", "setup"], "Tea,size,outside", "cost,4,1,0\nsetup,5,1,0\ncost,0,,"),
    ],
)
def test_a_signed_matrix_of_udbench_0_4_is_written_and_read_as_it_was(names, header, last_rows):
    instance = replace(Instance.from_matrix([[4], [5]]), metadata={"bidder_names": names, "item_names": ["Tea"]})
    write_instance("x.csv", instance, matrix=True)
    assert Path("x.csv").read_text() == f"bidder (hash {instance.sha256[:12]}),{header}\n{last_rows}\n"
    assert load("x.csv") == instance


def test_a_bad_set_up_cost_in_a_table_is_named():
    write(f"{SHEET}/Set-up,1,much,0")
    with pytest.raises(InputError, match="line 4, field 3: expected the set-up cost"):
        load("x.csv", setup="Set-up")


def test_set_up_costs_come_only_from_a_table():
    write_instance("x.h5", LINE)
    with pytest.raises(UsageError, match="go by a table's labels"):
        load("x.h5", setup="setup")


# One instance from another.


def test_one_file_takes_shelf_after_shelf(cli):
    write_instance("x.h5", LINE)
    for shelf in (1, 2, 3, 4):
        facts = cli(f"info x.h5 --shelf {shelf} --json").json
        assert facts["sha256"] == Instance.from_matrix(ROWS, setup_costs=LINE.setup_costs, shelf=shelf).sha256
        assert facts.get("shelf") == (shelf if shelf < 3 else None)
        assert [row["setup_cost"] for row in facts["by_item"]] == [1, Fraction("2.5"), 0]


@pytest.mark.parametrize("options", ["--shelf 0", "--shelf 1.5", "--shelf two", "--shelf 1 --shelf 2"])
def test_a_bad_shelf_is_refused(cli, options):
    assert "--shelf" in cli("info v1/popularity-50-0", options, code=2).err


def test_a_catalogue_instance_with_a_shelf_is_another_instance(cli):
    name = "v1/popularity-50-0"
    cli("convert", name, "--shelf 5 -o x.h5")
    for instance in (load(name, shelf=5), load("x.h5")):
        assert instance.shelf == 5
        assert "id" not in instance.metadata
        assert baseline(instance) is None
    assert "best profit" not in cli("info", name, "--shelf 5").out
    assert load("x.h5", shelf=50).metadata["id"] == name


def test_new_rules_are_held_against_the_new_shelf_alone():
    write_instance("x.h5", LINE)
    with pytest.raises(InputError, match="3 must be on sale"):
        load("x.h5", rules=ALL_ON_SALE)

    write_instance("ruled.h5", load("x.h5", rules=ALL_ON_SALE, shelf=3))
    with pytest.raises(InputError, match="3 must be on sale"):
        load("ruled.h5", shelf=2)
    assert load("ruled.h5", rules={}, replace_rules=True, shelf=2) == LINE


def test_other_rules_keep_the_product_line_in_the_fewest_decimals():
    write_instance("x.h5", LINE)
    ruled = load("x.h5", rules={"all": {"step": "0.125"}})
    assert (ruled.decimals, ruled.shelf, ruled.setup_costs) == (3, 2, LINE.setup_costs)

    write_instance("ruled.h5", ruled)
    assert load("ruled.h5", rules={}, replace_rules=True) == LINE


@pytest.mark.filterwarnings("ignore:.*of size 0")
def test_set_up_costs_follow_their_items_and_outlast_a_bidder_that_is_left_out():
    write("who,Tier 3,Tier 1,Tier 2,n/Ann,1,4,8,1/Cy,0.125,0,0,0/Bob,2,5,7,1/Set-up,0,1,2.5,/Today,1.999,3,3,")
    assert load("x.csv", size="n", setup="Set-up", current="Today", shelf=2) == LINE


# The example programs.


@pytest.mark.slow
@pytest.mark.parametrize(
    ("compiler", "source"), [(None, "solver.py"), (None, "mip.py"), ("g++", "solver.cpp"), ("h5cc", "read_instance.c")]
)
def test_the_example_programs_refuse_a_product_line(compiler, source):
    command = [sys.executable, ROOT / "examples" / source, "10"]  # Only mip.py reads the time limit.
    if compiler:
        if not shutil.which(compiler):
            pytest.skip(f"needs {compiler}")
        subprocess.run([compiler, "-o", "program", ROOT / "examples" / source], check=True)
        command = ["./program", "x.h5"]

    for instance in (WITH_SETUP, Instance.from_matrix(ROWS, shelf=1)):
        write_instance("x.h5", instance)
        write_instance("x.txt", instance)
        done = subprocess.run(command, input=Path("x.txt").read_text(), capture_output=True, text=True)
        assert (done.returncode, done.stdout) == (1, "")
        assert "reads only" in done.stderr


def test_an_instance_in_memory_takes_another_shelf():
    instance = Instance.from_matrix([[4, 0, 1]], setup_costs=[1, 2, 3], shelf=2)
    assert load(instance, shelf=1) == Instance.from_matrix([[4, 0, 1]], setup_costs=[1, 2, 3], shelf=1)
    assert load(instance, shelf=10**30).shelf is None
    with pytest.raises(UsageError, match="has been read already"):
        load(instance, setup="Set-up")


@pytest.mark.parametrize("option", ["setup", "cost", "size", "outside", "current"])
def test_numbers_in_place_of_a_label_are_pointed_to_from_matrix(option):
    with pytest.raises(UsageError, match="from_matrix takes the numbers themselves"):
        load({"Ann": {"Tea": 4, "Cake": 8}}, **{option: [1, 2]})


def test_info_shows_what_was_read_for_each_item(cli):
    write(f"{SHEET}/Cost,1,2,0.5/Setup,3,4,5/Today,,6.5,")
    shown = cli("info x.csv --cost Cost --setup Setup --current Today").out
    rows = [line.split()[-3:] for line in shown.splitlines()[-4:]]
    assert rows == [["cost", "setup_cost", "today"], ["1", "3", "-"], ["2", "4", "6.5"], ["0.5", "5", "-"]]
    assert "None" not in shown
