"""Constraints that a user adds to a formulation, and the way from the solved model to exact prices."""

import itertools
import random
import re
from fractions import Fraction
from pathlib import Path

import pyomo.environ as pyo
import pytest

from tests.oracles import tiny_instance, valuations
from tests.ruled import Ruled, feasible
from udbench import Instance, UdbenchError, baseline, exact_solution, load, pyomo_model, validate
from udbench.core.net import net_market
from udbench.solvers.mip import reference, simplex
from udbench.solvers.mip.formulations import FORMULATIONS
from udbench.solvers.mip.linear import Linear

HALF = Fraction(1, 2)
EACH_FORMULATION = pytest.mark.parametrize("formulation", FORMULATIONS)
FEW_AND_MANY = pytest.mark.parametrize("count", [4, pytest.param(90, marks=pytest.mark.slow)])


def solved(model):
    """Solve the model to the end, and return whether it is feasible."""
    results = pyo.SolverFactory("highs").solve(model, load_solutions=False, options={"mip_rel_gap": 0})
    if results.solver.termination_condition == pyo.TerminationCondition.infeasible:
        return False
    model.solutions.load_from(results)
    return True


def exact(model):
    assert solved(model)
    return exact_solution(model)


def with_supply_of_one(model):
    model.supply = pyo.ConstraintList()
    for item in sorted({item for item, _ in model.pairs}):
        model.supply.add(sum(x for (sold, _), x in model.x.items() if sold == item) <= 1)
    return model


@EACH_FORMULATION
@pytest.mark.parametrize(("floor", "way"), [(6.5, "constraint"), (10, "constraint"), (10, "fix"), (10, "bounds")])
def test_a_price_above_its_bound_is_infeasible_until_the_bound_is_raised(figure_1, formulation, floor, way):
    def with_floor(model):
        if way == "constraint":
            model.dear = pyo.Constraint(expr=model.p[0] >= floor)
        elif way == "fix":
            model.p[0].fix(floor)
        else:
            model.p[0].bounds = (floor, 20)
        return model

    model = pyomo_model(figure_1, formulation)
    assert [price.ub for price in model.p.values()] == [6, 7, 3]
    assert not solved(with_floor(model))

    solution = exact(with_floor(pyomo_model(figure_1, formulation, raise_bounds_to=10)))
    assert solution.profit == 16
    assert solution.prices[0] >= floor


def test_the_bounds_follow_costs_and_rules_and_are_never_lowered():
    def bounds(raised=None, **terms):
        model = pyomo_model(Instance.from_matrix([[9, 4]], **terms), raise_bounds_to=raised)
        return [price.bounds for price in model.p.values()]

    assert bounds(costs=[2, 1], outside=[1]) == [(2, 8), (1, 3)]
    assert bounds(5.5, costs=[2, 1]) == [(2, 9), (1, 6)]
    assert bounds(20, rules={"items": {0: {"ceiling": 7}, 1: {"floor": 1, "step": 3}}}) == [(0, 7), (3, 21)]


def test_an_exported_model_has_the_bounds(cli, figure_1):
    cli("export figure.txt -o model.lp")
    assert re.search(r"<= p\(1\) <= 7(\.0)?\n", Path("model.lp").read_text())


@pytest.mark.parametrize("price", [-1, "much", float("inf"), 10**9])
def test_a_bound_that_makes_no_sense_is_refused(figure_1, price):
    with pytest.raises(UdbenchError, match="raise_bounds_to"):
        pyomo_model(figure_1, raise_bounds_to=price)


@pytest.mark.slow
@EACH_FORMULATION
def test_the_bounds_leave_the_lp_value_as_it_is(in_process, formulation):
    for instance in [*map(tiny_instance, range(12)), *(market.instance for market in feasible(range(12)))]:
        if value := reference.lp_value(instance, formulation):
            model = pyomo_model(instance, formulation)
            pyo.TransformationFactory("core.relax_integer_vars").apply_to(model)
            assert solved(model)
            assert pyo.value(model.profit) == pytest.approx(value)


class Floored(Ruled):
    """A tiny market with floors that a user adds. By its seed it is plain, has terms, or has terms and rules."""

    def __init__(self, seed):
        super().__init__(seed)
        self.floors = [self.rng.choice([0, 2, 5, 7, 9, 12]) for _ in self.costs]
        if seed % 3 < 2:
            self.rules = {"all": {}, "items": {}, "orders": []}
        if seed % 3 < 1:
            self.sizes = [1] * len(self.rows)
            self.outside = [0] * len(self.rows)
            self.costs = [0] * len(self.costs)

    def built(self):
        if self.rules["all"]:
            return self.instance
        return Instance.from_matrix(self.rows, sizes=self.sizes, costs=self.costs, outside=self.outside)

    def floored_optimum(self):
        """Return the best profit by brute force, or None if no prices keep the floors."""
        offers = []
        for item, floor in enumerate(self.floors):
            prices = [price for price in range(floor, 21) if self.allows(item, price)]
            # The variable of a withheld item keeps the item's own rules, unless it can never be on sale.
            never_on_sale = all(pricing[item] is None for pricing in self.pricings)
            can_be_withheld = never_on_sale or (prices and self.allows(item, None))
            offers.append([*prices, None] if can_be_withheld else prices)
        return max(map(self.profit, filter(self.keeps_orders, itertools.product(*offers))), default=None)


@FEW_AND_MANY
def test_added_floors_agree_with_brute_force(count):
    needed_more_room = 0
    for market in map(Floored, range(count)):
        if not market.pricings or not net_market(market.built()).valuations:
            continue
        instance = market.built()
        best = market.floored_optimum()

        for formulation, raised in itertools.product(FORMULATIONS, [None, max(market.floors)]):
            model = pyomo_model(instance, formulation, raise_bounds_to=raised)
            model.floors = pyo.Constraint(model.items_, rule=lambda m, i, floors=market.floors: m.p[i] >= floors[i])
            has_room = all(floor <= model.p[item].ub for item, floor in enumerate(market.floors))
            if not solved(model):
                assert best is None or (raised is None and not has_room)
                needed_more_room += best is not None
                continue

            solution = exact_solution(model)
            assert has_room
            assert pyo.value(model.profit) == pytest.approx(float(solution.profit), abs=1e-3)
            assert solution.profit == market.profit(solution.prices) == best
            assert market.keeps(solution.prices)
            assert all(price is None or price >= low for price, low in zip(solution.prices, market.floors, strict=True))
    assert needed_more_room > count // 2


def best_with_supply_of_one(instance):
    rows = valuations(instance)
    best = 0
    for prices in itertools.product(*(range(top + 1) for top in instance.item_top.tolist())):
        demands = []
        for row in rows:
            utilities = {item: value - prices[item] for item, value in enumerate(row) if value} | {None: 0}
            demands.append([item for item, utility in utilities.items() if utility == max(utilities.values())])
        for allocation in itertools.product(*demands):
            sold = [item for item in allocation if item is not None]
            if len(sold) == len(set(sold)):
                best = max(best, sum(prices[item] for item in sold))
    return best


@FEW_AND_MANY
def test_a_supply_of_one_agrees_with_brute_force(count):
    for seed in range(count):
        instance = tiny_instance(seed, most_bidders=4, top=6)
        if instance.valuations:
            formulation = ["improved", "loose", "profit", "utility"][seed % 4]
            solution = exact(with_supply_of_one(pyomo_model(instance, formulation)))
            sold = solution.allocation[solution.allocation >= 0]
            assert len(sold) == len(set(sold))
            assert validate(instance, solution).valid
            assert solution.profit == best_with_supply_of_one(instance)


def test_a_bidder_that_stm_leaves_out_buys_or_is_the_reason_for_an_error():
    def free_item():
        model = pyomo_model(Instance.from_matrix([[5, 0], [0, 3], [0, 2]]), "stm")
        model.p[1].setub(0)
        return model

    model = free_item()
    assert solved(model)
    model.x[1, 1].value = model.x[1, 2].value = 0
    assert exact_solution(model).allocation.tolist() == [0, 1, 1]

    with pytest.raises(UdbenchError, match=r"break the constraint supply\[2\].*use another formulation"):
        exact(with_supply_of_one(free_item()))


@EACH_FORMULATION
@pytest.mark.parametrize(
    ("constraint", "price", "profit"),
    [
        (lambda m: m.p[1] <= 5, 5, 19),
        (lambda m: m.p[1] <= 5.25, Fraction("5.25"), Fraction("19.5")),
        (lambda m: 3 * m.p[1] <= 16, Fraction(16, 3), Fraction(59, 3)),
        (lambda m: m.p[1] + 0.1 <= 5.3, Fraction("5.2"), Fraction("19.4")),
        (lambda m: m.p[1] == 0.9 * m.p[0], Fraction("5.4"), Fraction("19.8")),
        (lambda m: m.profit.expr <= 20.5, None, Fraction("20.5")),
    ],
)
def test_prices_between_the_ticks_are_exact(figure_1, formulation, constraint, price, profit):
    model = pyomo_model(figure_1, formulation, raise_bounds_to=10)
    model.part = pyo.Block()
    model.part.added = pyo.Constraint(expr=constraint(model))
    solution = exact(model)
    verdict = validate(figure_1, solution)
    assert (verdict.valid, verdict.profit) == (True, profit)
    assert price in (None, solution.prices[1])


def test_a_users_own_variables_and_objective_count(figure_1):
    model = pyomo_model(figure_1)
    model.most = pyo.Param(initialize=10, mutable=True)
    model.dearest = pyo.Var(bounds=(0, model.most))
    model.unused = pyo.Var()
    model.above = pyo.Constraint(model.items_, rule=lambda m, i: m.dearest >= m.p[i])
    model.enough = pyo.Constraint(expr=model.profit.expr >= 17)
    model.profit.deactivate()
    model.modesty = pyo.Objective(expr=model.dearest)

    solution = exact(model.clone())
    assert (solution.profit, max(solution.prices)) == (17, 9 * HALF)


def test_a_constraint_that_the_default_bounds_cramp_is_not_passed_as_solved(figure_1):
    def ordered(dearer, cheaper, instance=figure_1, **options):
        model = pyomo_model(instance, **options)
        model.ladder = pyo.Constraint(expr=model.p[dearer] >= model.p[cheaper])
        return exact(model).profit

    with pytest.raises(UdbenchError, match=r"ladder may need p\[2\] above its bound of 3.*raise_bounds_to"):
        ordered(2, 1)
    assert ordered(2, 1, raise_bounds_to=7) == 20
    assert ordered(1, 2) == 21
    assert ordered(2, 1, Instance.from_matrix(figure_1.to_matrix(), rules={"items": {2: {"ceiling": 3}}})) == 15


def test_a_miss_within_the_solvers_tolerance_is_an_error(figure_1):
    model = pyomo_model(figure_1, raise_bounds_to=7)
    assert solved(model)
    model.dear = pyo.Constraint(expr=model.p[0] >= 6.00000001)
    with pytest.raises(UdbenchError, match=r"cannot hold together: bidder 2 does not prefer .*; the constraint dear"):
        exact_solution(model)


def test_an_optimum_that_rests_on_the_solvers_tolerance_is_an_error():
    """The far point makes a big-M with which an `x` that is nearly 1 lets bidder 0 pay less than the price."""
    model = pyomo_model(Instance.from_matrix([[9], [4]], rules={"items": {0: {"points": [4, 10**8]}}}))
    model.profit.sense = pyo.minimize
    model.p[0].value = 4
    model.point[0, 0].value = model.x[0, 1].value = 1
    model.paid[0, 1].value = 4
    model.x[0, 0].set_value(1 - 1e-7, skip_validation=True)
    model.paid[0, 0].value = 1
    with pytest.raises(UdbenchError, match="objective is better by 3 than its choices allow"):
        exact_solution(model)


def test_noise_goes_and_the_model_is_left_as_it_was(figure_1):
    model = pyomo_model(figure_1, "utility")
    assert solved(model)
    model.p[1].value = 6.000001
    assert exact_solution(model).prices == [6, 6, 3]
    assert model.p[1].value == 6.000001


def test_a_nonlinear_constraint_is_checked_and_holds_the_prices(figure_1):
    model = pyomo_model(figure_1, raise_bounds_to=7)
    model.cap = pyo.Constraint(expr=model.p[1] <= 5.5)
    assert solved(model)
    model.del_component(model.cap)

    model.square = pyo.Constraint(expr=model.p[1] ** 2 <= 30.25)
    assert exact_solution(model).prices == [6, 11 * HALF, 3]
    model.square.set_value(model.p[1] ** 2 <= 30)
    with pytest.raises(UdbenchError, match="break the constraint square"):
        exact_solution(model)


def test_a_changed_line_of_the_formulation_is_checked_too(figure_1):
    model = pyomo_model(figure_1)
    model.affordable[1, 3].set_value(model.paid[1, 3] <= 5.5 * model.x[1, 3])
    with pytest.raises(UdbenchError, match=r"break the constraint affordable\[1,3\]"):
        exact(model)


def test_geometric_prices_stay_in_their_series(figure_1):
    model = pyomo_model(figure_1, geometric=0.5, raise_bounds_to=7)
    model.dear = pyo.Constraint(expr=model.p[2] >= 5)
    solution = exact(model)
    assert solution.prices_on(figure_1) == [Fraction(28, 9), Fraction(14, 3), 7]
    assert solution.pricing.exponents == (2, 1, 0)


def test_a_geometric_bound_may_be_raised_to_below_every_valuation():
    model = pyomo_model(Instance.from_matrix([[50, 0], [40, 0]]), geometric=1, raise_bounds_to=1)
    assert [price.ub for price in model.p.values()] == [50, 25]
    assert exact(model).profit == 50


def test_what_is_not_a_solved_model_is_refused(figure_1):
    model = pyomo_model(figure_1)
    with pytest.raises(UdbenchError, match="pyomo_model made, found Instance"):
        exact_solution(figure_1)
    with pytest.raises(UdbenchError, match="solve it first"):
        exact_solution(model)

    assert solved(model)
    with pytest.raises(UdbenchError, match=r"break the constraint supply\[2\], by 1: solve the model"):
        exact_solution(with_supply_of_one(model.clone()))
    model.one_price = pyo.SOSConstraint(var=model.p, sos=1)
    with pytest.raises(UdbenchError, match="one_price is a SOSConstraint"):
        exact_solution(model)

    relaxed = pyomo_model(figure_1, "utility")
    pyo.TransformationFactory("core.relax_integer_vars").apply_to(relaxed)
    with pytest.raises(UdbenchError, match="linear relaxation"):
        exact(relaxed)


@pytest.mark.slow
def test_a_model_with_fine_ticks_gives_the_baseline():
    instance = load("v1/neighborhood-50-0")
    assert exact(pyomo_model(instance, "utility")).profit == baseline(instance).profit


@FEW_AND_MANY
def test_the_simplex_method_agrees_with_the_best_corner(count):
    def line(constant, first, second):
        factors = {unknown: Fraction(factor) for unknown, factor in enumerate((first, second)) if factor}
        return Linear(Fraction(constant), factors)

    def best_corner(objective, lines):
        values = []
        for (c, a, b), (f, d, e) in itertools.combinations(lines, 2):
            if determinant := a * e - b * d:
                corner = [Fraction(b * f - c * e, determinant), Fraction(c * d - a * f, determinant)]
                if all(line(*numbers).at(corner) >= 0 for numbers in lines):
                    values.append(objective.at(corner))
        return max(values, default=None)

    box = [(9, 1, 0), (9, -1, 0), (9, 0, 1), (9, 0, -1)]
    for rng in map(random.Random, range(5 * count)):
        lines = box + [rng.choices(range(-3, 4), k=3) for _ in range(4)]
        objective = line(*rng.choices(range(-3, 4), k=3))
        slacks = [line(*numbers) for numbers in lines]
        start = [Fraction(rng.randint(-12, 12)) for _ in range(2)]
        try:
            point = simplex.maximise(objective, slacks, start)
        except simplex.ClashError as clash:
            assert best_corner(objective, box + [lines[place] for place in clash.conditions]) is None
        else:
            assert min(slack.at(point) for slack in slacks) >= 0
            assert objective.at(point) == best_corner(objective, lines)
