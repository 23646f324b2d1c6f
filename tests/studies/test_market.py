"""The market of a study earns what a plain simulation from the partworths does."""

import itertools
import math
import random
from fractions import Fraction
from typing import NamedTuple

import pytest

import udbench
from udbench.core.errors import InputError

PRICES = [12, 14, 16, 18, 20]


class Study(NamedTuple):
    """A design, and each respondent's row of the table with its size."""

    design: dict
    rows: dict

    @classmethod
    def draw(cls, seed):
        """The partworths are small numbers of halves, so ties are common."""
        draws = random.Random(seed)
        attributes = {}
        for attribute in "abc"[: draws.randint(1, 3)]:
            attributes[attribute] = {f"{attribute}{k}": draws.randint(0, 3) for k in range(draws.randint(2, 3))}
        columns = [level for levels in attributes.values() for level in list(levels)[draws.randint(0, 1) :]]

        design = {"price": "dollar", "cost": draws.randint(0, 2), "setup": draws.choice([0, 3])}
        design["attributes"] = attributes
        design["competitors"] = [
            {"price": draws.choice(PRICES), "levels": [draws.choice(list(levels)) for levels in attributes.values()]}
            for _ in range(draws.randint(0, 2))
        ]
        if not design["competitors"] or draws.random() < 0.5:
            design["none"] = "nothing"
        if len(attributes) > 1 and draws.random() < 0.5:
            design["exclude"] = [["b1", "a0"]]
        if draws.random() < 0.3:
            design["price"] = {"$10": 10, "$15": 15, "$25": 25}

        rows = {name: draw_row(draws, design, columns) for name in ["Ann", "Bob", "Cy", "Di", "Ed", "Flo"]}
        return cls(design, rows)

    def products(self):
        excluded = self.design.get("exclude", [])
        combinations = itertools.product(*self.design["attributes"].values())
        return [levels for levels in combinations if not any(set(pair) <= set(levels) for pair in excluded)]

    def utility(self, row, levels, price):
        worth = sum(Fraction(row.get(level, 0)) for level in levels)
        if self.design["price"] == "dollar":
            return worth + Fraction(row["dollar"]) * price

        # The normal equations of least squares.
        points = [(x, Fraction(row[column])) for column, x in self.design["price"].items()]
        xs, ys = (sum(coordinates) for coordinates in zip(*points, strict=True))
        slope = (3 * sum(x * y for x, y in points) - xs * ys) / (3 * sum(x * x for x, _ in points) - xs * xs)
        return worth + (ys - slope * xs) / 3 + slope * price

    def alternative(self, row):
        utilities = [self.utility(row, rival["levels"], rival["price"]) for rival in self.design["competitors"]]
        return max([*utilities, Fraction(row["nothing"]) if "nothing" in row else -math.inf])

    def profit(self, line):
        """Return what {levels: price} earns. Among the seller's own products, a tie goes to the higher margin."""
        costs = {level: cost for levels in self.design["attributes"].values() for level, cost in levels.items()}
        profit = -self.design["setup"] * len(line)
        for row in self.rows.values():
            offers = []
            for levels, price in line.items():
                margin = price - self.design["cost"] - sum(costs[level] for level in levels)
                offers.append((self.utility(row, levels, price), margin))
            utility, margin = max(offers)
            if utility > self.alternative(row):
                profit += row["weight"] * margin
        return profit


def draw_row(draws, design, columns):
    row = {column: draws.randint(-8, 8) / 2 for column in columns}
    slope = -draws.choice([0.5, 1, 1.5, 3])
    if design["price"] == "dollar":
        row["dollar"] = slope
    else:
        row |= {column: 4 + slope * price + draws.randint(-1, 1) for column, price in design["price"].items()}
    if "none" in design:
        row["nothing"] = slope * draws.choice(PRICES)
    return row | {"weight": draws.randint(1, 3)}


@pytest.mark.parametrize("seed", range(60))
def test_any_line_earns_what_a_simulation_gives(seed):
    study = Study.draw(seed)
    products = study.products()
    rules = {"all": {"points": PRICES, "optional": True}}
    market = udbench.conjoint(study.rows, study.design, rules=rules, shelf=3, size="weight", keep=list(study.rows))
    assert market.names("item") == [" + ".join(levels) for levels in products]

    draws = random.Random(seed)
    for _ in range(12):
        on_sale = draws.sample(products, draws.randint(1, min(3, len(products))))
        line = {levels: draws.choice(PRICES) for levels in on_sale}
        verdict = udbench.validate(market, [line.get(levels) for levels in products])
        assert (verdict.valid, verdict.profit) == (True, study.profit(line))


@pytest.mark.parametrize("decimals", [0, 4, 9])
@pytest.mark.parametrize("seed", range(8))
def test_a_valuation_is_the_last_tick_at_which_the_product_is_strictly_better(seed, decimals):
    study = Study.draw(seed)
    draws = random.Random(seed)
    for row in list(study.rows.values())[:4]:
        row |= {column: repr(value * draws.uniform(0.9, 1.1)) for column, value in row.items()}
    market = udbench.conjoint(study.rows, study.design, decimals=decimals, drop="weight")

    valuations = dict(zip(zip(market.bidder, market.item, strict=True), map(market.money, market.ticks), strict=True))
    for bidder, row in enumerate(study.rows.values()):
        for item, levels in enumerate(study.products()):
            valuation = valuations.get((bidder, item), 0)
            assert valuation == 0 or study.utility(row, levels, valuation) > study.alternative(row)
            assert study.utility(row, levels, valuation + Fraction(1, 10**decimals)) <= study.alternative(row)


SIZES = {"price": "dollar", "attributes": {"size": {"small": 0, "large": 0}}, "competitors": [{"price": 10}]}


def test_a_digit_past_those_of_a_float_decides_a_tick():
    rows = {"Ann": {"dollar": "-0.1", "large": "0.3"}, "Bob": {"dollar": "-0.1", "large": "0.3" + "0" * 30 + "1"}}
    assert udbench.conjoint(rows, SIZES).to_matrix().tolist() == [[9.9999, 12.9999], [9.9999, 13]]


def test_a_copy_of_a_competitor_wins_nobody_at_its_price():
    market = udbench.conjoint({"Ann": {"dollar": -1 / 3, "large": 1}}, SIZES)
    assert udbench.validate(market, [10, None]).profit == 0


def test_the_error_of_a_fitted_line_is_in_money():
    design = SIZES | {"price": {"low": 10, "middle": 20, "high": 30}}
    rows = {
        "Ann": {"low": 0, "middle": -5, "high": -10, "large": 1},
        "Bob": {"low": 0, "middle": -17, "high": -40, "large": 1},  # The line gives 1, -19 and -39.
        "Cy": {"low": 0, "middle": -16, "high": -20, "large": 1},  # It gives -2, -12 and -22.
    }
    assert udbench.conjoint(rows, design).metadata["price_fit"] == {"median_error": 1, "largest_error": 4}


def test_too_many_products_are_refused_before_the_table_is_read():
    attributes = {f"a{k}": {f"no {k}": 0, f"yes {k}": 0} for k in range(60)}
    with pytest.raises(InputError, match=f"{2**60:,} products"):
        udbench.conjoint("absent.csv", SIZES | {"attributes": attributes})


def test_too_many_valuations_are_refused(monkeypatch):
    monkeypatch.setattr("udbench.studies.market.MAX_VALUATIONS", 1)
    with pytest.raises(InputError, match="2 products make more than the limit"):
        udbench.conjoint({"Ann": {"dollar": -1, "large": 1}}, SIZES)
