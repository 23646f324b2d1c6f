"""A solve ends with valid prices and a true bound, wherever the time limit or Ctrl-C finds it.

Nothing here measures speed: benchmarks/limits.py does.
"""

import signal
from fractions import Fraction
from itertools import count, pairwise

import pytest

from udbench import Instance, Solution, generate, solve, validate, verify
from udbench.core import orders, ranges
from udbench.core.net import net_market
from udbench.core.repair import repair
from udbench.solvers import solve as solving
from udbench.solvers.clock import Clock, stopping_on_ctrl_c
from udbench.solvers.heuristics.single_price import best_single_price
from udbench.solvers.incumbent import Incumbent
from udbench.solvers.methods import METHODS

pytestmark = pytest.mark.usefixtures("kernels")

WITH_RULES = ["auto", "search", "certify", "single-price", pytest.param("mip", marks=pytest.mark.slow)]


def ladder(rungs, by):
    return [{"dearer": dearer, "cheaper": cheaper, "by": by} for cheaper, dearer in pairwise(rungs)]


@pytest.fixture
def market():
    matrix = [[9, 10, 0, 30], [4, 0, 20, 21], [0, 8, 9, 0], [12, 3, 0, 25]]
    return Instance.from_matrix(matrix, rules={"orders": ladder(range(4), 2)})


def press_ctrl_c():
    signal.raise_signal(signal.SIGINT)


def interrupt_before(monkeypatch, owner, name):
    step = getattr(owner, name)

    def interrupted(*arguments, **options):
        press_ctrl_c()
        return step(*arguments, **options)

    monkeypatch.setattr(owner, name, interrupted)


def assert_sound(instance, result):
    assert validate(instance, result.solution).profit == result.profit
    assert result.profit <= verify(instance, result.certificate) <= result.certified_bound


@pytest.mark.parametrize("method", ["auto", "single-price"])
@pytest.mark.parametrize(
    ("owner", "name"),
    [
        (solving, "load_kernels"),
        (solving, "net_market"),
        (solving, "Incumbent"),
        (solving, "repair"),
        (Incumbent, "result"),
    ],
)
def test_ctrl_c_before_or_after_the_method_gives_a_solution(monkeypatch, market, method, owner, name):
    start = Solution([9, 11, 20, 25])
    handler = signal.getsignal(signal.SIGINT)
    interrupt_before(monkeypatch, owner, name)
    result = solve(market, method, start=start)

    assert_sound(market, result)
    assert result.interrupted and result.profit >= validate(market, start).profit
    assert signal.getsignal(signal.SIGINT) is handler


@pytest.mark.filterwarnings("ignore:highs found no solution")
@pytest.mark.parametrize("method", METHODS)
def test_ctrl_c_does_not_wait_for_the_kernels(monkeypatch, figure_1, method):
    def load_kernels(*_):
        press_ctrl_c()
        pytest.fail("the loading went on")

    monkeypatch.setattr(solving, "load_kernels", load_kernels)
    monkeypatch.setattr("udbench.solvers.schedule.Schedule", None)
    result = solve(figure_1, method)
    assert_sound(figure_1, result)
    assert result.interrupted and result.profit > 0


def test_an_error_in_loading_the_kernels_is_not_taken_for_ctrl_c(monkeypatch, figure_1):
    monkeypatch.setattr(solving, "load_kernels", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        solve(figure_1)


def test_a_solve_heeds_an_earlier_ctrl_c_of_the_block_around_it_and_a_second_one_interrupts(market):
    with stopping_on_ctrl_c():
        press_ctrl_c()
        assert solve(market).interrupted
        with pytest.raises(KeyboardInterrupt):
            press_ctrl_c()


@pytest.mark.filterwarnings("ignore:highs found no solution")
@pytest.mark.parametrize("method", ["auto", "search", "certify", "single-price", "mip"])
def test_a_solve_is_sound_if_every_slow_step_gives_up(monkeypatch, market, method):
    unpruned = net_market(market, patience=lambda: False)
    assert unpruned.valuations > net_market(market).valuations

    monkeypatch.setattr(Clock, "left", 0.0)
    monkeypatch.setattr(Clock, "patience", lambda _: lambda: False)
    result = solve(market, method, start=Solution([30, 20, 10, 5]))
    assert_sound(market, result)
    assert result.profit > 0


@pytest.mark.parametrize("looks", [*range(0, 40, 2), 60, 100, 200, 400])
def test_a_product_line_is_sound_wherever_its_clock_stops(monkeypatch, looks):
    line = generate("vertical", bidders=25, items=10, seed=1, shelf=3, setup=0.05)
    counter = count()
    monkeypatch.setattr(Clock, "running", lambda _: next(counter) < looks)
    assert_sound(line, solve(line, gap=0, threads=1))


def test_without_patience_only_one_single_price_is_tried(monkeypatch, market):
    levels = []
    lowered = ranges.Ranges.lowered

    def note_the_level(self, prices):
        levels.append(prices)
        return lowered(self, prices)

    monkeypatch.setattr(ranges.Ranges, "lowered", note_the_level)
    best_single_price(net_market(market), lambda: False)
    assert len(levels) == 1
    best_single_price(net_market(market))
    assert len(levels) > 3


def test_without_patience_a_repair_tries_only_the_bidders_own_choices():
    instance = Instance.from_matrix([[10**8], [10**8 + 9]])
    just_too_dear = Solution([10**8 + 1])
    assert just_too_dear.repaired_on(instance).profit == 2 * 10**8
    assert validate(instance, repair(instance, just_too_dear.pricing, patience=lambda: False)).profit == 10**8 + 9


def test_a_step_is_given_a_moment_to_finish_when_the_time_is_up(monkeypatch):
    clock = Clock.of(60)
    monkeypatch.setattr("time.thread_time", lambda: 0.0)
    patience = clock.patience()
    monkeypatch.setattr("time.thread_time", lambda: 30.0)
    assert patience()

    clock.switch.set()
    assert not patience() and clock.patience()()


def solved(instance, method):
    if method in ("search", "certify"):
        return solve(instance, method, work_limit=2)
    return solve(instance, method, time_limit=2 if method == "mip" else 0.05)


@pytest.mark.filterwarnings("ignore:highs found")
@pytest.mark.parametrize("method", WITH_RULES)
def test_every_method_solves_a_cycle_whose_steps_seldom_meet(monkeypatch, method):
    monkeypatch.setattr(orders, "_SPARE_WORK", 10)
    monkeypatch.setattr(ranges, "MAX_PASSES", 50)
    both = Fraction("50.03") * 5009  # the least price above 0 that is a multiple of both steps
    rules = {"items": {0: {"step": "50.03"}, 1: {"step": "50.09"}}, "orders": ladder([0, 1, 0], 0)}
    instance = Instance.from_matrix([[900_000, 0], [0, 800_000], [300_000, 0]], rules=rules)

    result = solved(instance, method)
    assert_sound(instance, result)
    assert result.solution.prices == [3 * both] * 2


@pytest.mark.parametrize("method", WITH_RULES)
def test_every_method_solves_a_ladder_that_is_longer_than_the_limit_of_passes(monkeypatch, method):
    monkeypatch.setattr(ranges, "MAX_PASSES", 8)
    matrix = [[0] * 19 + [5], [9] + [0] * 19, [0] * 19 + [7]]
    instance = Instance.from_matrix(
        matrix, rules={"items": {19: {"ceiling": 50, "optional": True}}, "orders": ladder(range(20), 0)}
    )

    result = solved(instance, method)
    assert_sound(instance, result)
    assert result.profit == 15
