"""What `validate`, `solve` and `round` say about a product line."""

from pathlib import Path

import pytest

from udbench import Instance, write_instance


@pytest.fixture(autouse=True)
def line(cli):
    rows = [[10, 9, 0], [0, 9, 0], [0, 0, 4]]
    write_instance("line.txt", Instance.from_matrix(rows, shelf=2, setup_costs=[1, 2, 0.5]))


@pytest.mark.parametrize(
    "solution", ['{"prices": [8, 8, 3]}', '{"prices": [8, 8, 3], "allocation": [0, 1, 2]}', '{"prices": [1e30, 9, 4]}']
)
def test_a_crowded_shelf_is_rejected_and_repair_is_offered(cli, solution):
    Path("s.json").write_text(solution)
    answer = cli("validate line.txt s.json", code=3).out
    assert "3 items have a price and so are on sale, but the shelf holds 2 (null or inf withholds an item" in answer
    assert "--repair withholds the items that are missed least, and earns 19.5." in answer

    cli("validate line.txt s.json --repair -o repaired.json")
    found = cli("validate line.txt repaired.json --json").json
    assert (found["profit"], found["items_on_sale"], found["setup_paid"]) == (19.5, 2, 2.5)


def test_a_set_up_cost_that_is_paid_for_nothing_is_pointed_out(cli):
    Path("s.txt").write_text("inf 9 999")
    assert cli("validate line.txt s.txt").out.splitlines() == [
        "s.txt: valid, profit 15.5",
        "On sale: 2 of 3 items, on a shelf of 2. Set-up costs paid: 2.5.",
        "Of those costs, 0.5 is for 1 item without a buyer: "
        "null or inf withholds an item, and a price of 0 or a huge one does not.",
    ]


@pytest.mark.parametrize("rules", [{"items": {0: {"ceiling": 9}}}, {"orders": [{"dearer": 1, "cheaper": 0}]}])
def test_an_item_that_the_rules_keep_on_sale_is_not_called_idle(cli, rules):
    write_instance("ruled.txt", Instance.from_matrix([[0, 9]], setup_costs=[1, 2], rules=rules))
    Path("s.txt").write_text("9 9")
    assert cli("validate ruled.txt s.txt").out.splitlines()[1:] == ["On sale: 2 of 2 items. Set-up costs paid: 3."]


def test_a_solve_says_what_is_on_sale_and_repairs_a_crowded_start(cli):
    Path("s.txt").write_text("8 8 3")
    assert "On sale: 1 of 3 items" in cli("solve line.txt --method single-price").out
    found = cli("solve line.txt --method single-price --start s.txt --json").json
    assert (found["profit"], found["items_on_sale"], found["setup_paid"]) == (19.5, 2, 2.5)


@pytest.mark.parametrize(
    "command",
    [
        "round line.txt s.txt",
        "solve line.txt --geometric 1",
        "export line.txt --geometric 1 -o model.lp",
        "solve line.txt --method dobson-kalish",
    ],
)
def test_what_cannot_keep_a_line_says_so(cli, command):
    Path("s.txt").write_text("inf 9 4")
    assert "cannot take set-up costs and a shelf" in cli(command, code=2).err


def test_a_solve_lists_the_items_on_sale_among_many(cli):
    write_instance("many.txt", Instance.from_matrix([range(1, 101)], shelf=2))
    lines = cli("solve many.txt --method single-price").out.splitlines()
    assert lines[-3:] == ["item  price", "99    100", "99 items are withheld."]


@pytest.mark.parametrize("check", ["validate line.txt s.json", "verify line.txt s.cert"])
def test_a_forgotten_shelf_gets_a_hint(cli, check):
    cli("solve line.txt --shelf 1 --method single-price -o s.json --certificate s.cert")
    assert "the options that it was made with, such as --shelf" in cli(check, code=3).err
    cli(f"{check} --shelf 1")
