"""udbench reads back all that it writes, without an option, to the same hash and names."""

import random
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import pyarrow.parquet
import pytest

from tests.formats.test_round_trips import SEEDS
from udbench import Instance, Solution, UdbenchError, load, read_solution, write_instance, write_solution
from udbench.publishing.parquet import write_parquet
from udbench.publishing.rows import row_of

PIECES = [*",;|\t \"'\n\r#%=-@/:", "\r\n", "é", "ß", "Ж", "茶", "0", "1", "2", "7.5", "1,200", "Tea", "tea", "_x000D_"]
WHOLE_NAMES = ["size", "cost", "outside", "bidder", "item", "value", "price", "Total", "NA", "item0", "Tier 1", "1"]
WHOLE_NAMES += ["setup_cost", "Fixed cost", "shelf"]
COUNTS = [12, pytest.param(SEEDS, marks=pytest.mark.slow)]

pytestmark = pytest.mark.filterwarnings("error::udbench.core.errors.UdbenchWarning")


def random_names(rng, count):
    names = set()
    while len(names) < count:
        pieces = rng.choices(PIECES, k=rng.randint(1, 3))
        names.add(
            rng.choice(["".join(pieces), f"a{''.join(pieces)}z", f"a{''.join(pieces)}z", rng.choice(WHOLE_NAMES)])
        )
    return rng.sample(sorted(names), count)


def random_instance(rng):
    bidders = rng.randint(1, 5)
    items = rng.randint(1, 4)

    def numbers(count):
        return [rng.choice([0, 3, 3, 999, 1200, "2.125", "0.4", rng.randint(1, 50)]) for _ in range(count)]

    terms = {"sizes": [rng.choice([1, 2, "0.5", 2600]) for _ in range(bidders)]}
    terms |= {"costs": numbers(items), "outside": numbers(bidders), "setup_costs": numbers(items)}
    chosen = {name: values for name, values in terms.items() if rng.random() < 0.3}
    instance = Instance.from_matrix([numbers(items) for _ in range(bidders)], **chosen)

    names = {"bidder_names": random_names(rng, bidders), "item_names": random_names(rng, items)}
    return replace(instance, metadata={key: listed for key, listed in names.items() if rng.random() < 0.8})


@pytest.mark.parametrize("count", COUNTS)
@pytest.mark.parametrize("form", ["x.h5", "x.txt", "x.csv", "matrix.csv", "matrix.xlsx"])
def test_instances(form, count):
    for seed in range(count):
        instance = random_instance(random.Random(seed))
        write_instance(form, instance, matrix=form.startswith("matrix"))
        again = load(form)

        assert again == instance, seed
        if form not in ("x.txt", "x.csv"):  # These have ids in place of names.
            assert again.labels("bidder") == instance.labels("bidder"), seed
            assert again.names("item") == instance.names("item") or instance.names("item") == ["item0"], seed


@pytest.mark.parametrize("count", COUNTS)
@pytest.mark.parametrize("path", ["p.json", "p.csv", "p.xlsx", "p.txt"])
def test_prices(path, count):
    for seed in range(count):
        rng = random.Random(seed)
        instance = random_instance(rng)
        prices = [rng.choice([None, 0, 1, 2, 950, Fraction("2.125"), Fraction("7.5")]) for _ in range(instance.items)]
        solution = Solution(prices)
        solution.item_names = instance.names("item")

        write_solution(path, solution)
        assert read_solution(path, instance).prices == prices, seed


@pytest.mark.parametrize("form", ["x.csv", "matrix.csv", "matrix.xlsx"])
def test_a_number_with_three_decimals_beside_a_whole_one_is_not_taken_for_thousands(form):
    instance = Instance.from_matrix([["2.125", 950]], costs=[1, 0])
    write_instance(form, instance, matrix=form.startswith("matrix"))
    assert load(form) == instance

    for path in ("p.txt", "p.csv", "p.xlsx"):
        write_solution(path, Solution(["2.125", 950]))
        assert read_solution(path, instance).prices == [Fraction("2.125"), 950]


def test_a_published_table():
    plain = Instance.from_matrix([[4, "0.125"], [0, 0], [5, 0]], sizes=[1, "0.5", 3], costs=[1, 0], outside=[0, 0, 1])
    ruled = load({"Ada": {"Jam": 4, "Honey": 6}}, rules={"items": {"Honey": {"step": 0.5}}})
    line = Instance.from_matrix([[4, 7]], setup_costs=["0.25", 0], shelf=1)
    instances = {"a/plain": plain, "a/ruled": ruled, "a/line": line}
    rows = [
        row_of(replace(instance, metadata={**instance.metadata, "id": id}), Solution([None, 6]), Fraction(99))
        for id, instance in instances.items()
    ]
    write_parquet(Path("x.parquet"), rows)

    with pytest.raises(UdbenchError, match="--sheet a/ruled"):
        load("x.parquet")
    assert {id: load("x.parquet", sheet=id) for id in instances} == instances

    # udbench 0.4 wrote these tables without the columns of a product line.
    table = pyarrow.parquet.read_table("x.parquet")
    pyarrow.parquet.write_table(table.drop_columns(["setup_costs", "setup_ticks", "shelf"]), "old.parquet")
    assert load("old.parquet", sheet="a/plain") == plain

    write_parquet(Path("x.parquet"), [rows[0] | {"decimals": 4}])
    with pytest.raises(UdbenchError, match="damaged or edited"):
        load("x.parquet")


def test_a_matrix_is_signed_only_where_needed_and_is_asked_about_once_it_is_edited():
    sheet = {"Ada": {"Jam": 4, "Honey": 6}, "Total": {"Jam": 5, "Honey": 3}}
    write_instance("x.csv", load(sheet, drop="Total"), matrix=True)
    assert Path("x.csv").read_text() == "bidder,Jam,Honey\nAda,4,6\n"

    instance = load(sheet, keep="Total")
    write_instance("x.csv", instance, matrix=True)
    assert load("x.csv") == instance

    Path("x.csv").write_text(Path("x.csv").read_text() + "Unit cost,1,2\n")
    with pytest.raises(UdbenchError, match="'Unit cost' may be no bidder"):
        load("x.csv")


def test_csv_with_accents_tells_excel_that_it_is_utf_8():
    instance = load({"Ada": {"Thé": 4}})
    solution = Solution([4])
    solution.item_names = ["Thé"]
    write_instance("x.csv", instance, matrix=True)
    write_solution("p.csv", solution)
    assert Path("x.csv").read_bytes().startswith(b"\xef\xbb\xbfbidder,")
    assert Path("p.csv").read_bytes().startswith(b"\xef\xbb\xbfitem,")


@pytest.mark.parametrize("name", ["\x01", "\x01\x02\x03\x04", "\x1a", "\x1b$B", "a\0b"])
def test_a_price_list_with_control_characters_in_a_name(name):
    instance = replace(Instance.from_matrix([[3, 4]]), metadata={"item_names": [name, "Tea"]})
    solution = Solution([3, 4])
    solution.item_names = [name, "Tea"]

    write_solution("prices.csv", solution)

    assert "Tea" in Path("prices.csv").read_text("utf-8")
    assert read_solution("prices.csv", instance).prices == [3, 4]
