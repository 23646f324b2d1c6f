"""The measures of exact methods, unlike runs and the published figures, each against a case worked by hand."""

import csv
import random
import shutil
import subprocess
from fractions import Fraction
from pathlib import Path

import pytest
import scipy.stats

from udbench import baseline
from udbench.catalog.manifest import catalog
from udbench.formats.reports import for_people
from udbench.runs.comparison import Comparison
from udbench.runs.contender import Attempt, Contender
from udbench.runs.layouts import in_pages, shown_tables
from udbench.runs.measures import interval_of_mean, shifted_geometric_mean
from udbench.runs.paper import write_comparison
from udbench.runs.published import published_contender
from udbench.runs.records import Improvement, StatedBound


def attempt(profits=None, bounds=None):
    """Return an attempt with these profits and bounds, each by the second at which it came."""
    trace = [Improvement(seconds=seconds, profit=profit) for seconds, profit in (profits or {}).items()]
    stated = [StatedBound(seconds=seconds, bound=bound) for seconds, bound in (bounds or {}).items()]
    return Attempt(trace[-1].profit if trace else None, trace, stated)


def contender(name, *attempts, limit=15.0, processors=("one",)):
    """Return a contender with one of these attempts on each of the instances files/x-0, files/x-1 and so on."""
    by_id = {f"files/x-{k}": [attempt] for k, attempt in enumerate(attempts)}
    return Contender(name, limit, by_id, processors=processors)


# The example of docs/submitting.md. The first instance is closed after 3 s, and the second ends with a gap of 10%.
EXACT = contender("exact", attempt({1: 50, 2: 100}, {1: 120, 3: "100.01"}), attempt({5: 200}, {6: 220}))


def test_the_measures_of_the_manuals_example():
    (row,) = Comparison([EXACT]).runs
    assert (row["closed"], row["certified"], row["false_bounds"]) == (1, 0, 0)
    assert row["mean_gap"] == pytest.approx((0.0001 + 0.1) / 2)
    assert row["seconds_to_close"] == pytest.approx(7)  # the root of (3 + 1) * (15 + 1), less 1
    assert row["primal_integral"] == pytest.approx((1.5 / 15 + 5 / 15) / 2)


def test_the_tables_by_instance_and_by_group():
    comparison = Comparison([EXACT, contender("heuristic", attempt({1: 90}), attempt({1: 200}))])
    figures = [(row["profit"], row["upper_bound"], row["gap"], row["seconds_to_close"]) for row in comparison.bounds]
    assert figures == [(100, Fraction("100.01"), 0.0001, 3), (200, 220, 0.1, None)]
    assert [(row["group"], row["name"], row["closed"]) for row in comparison.groups] == [("files/x", "exact", 1)]

    heuristic = comparison.runs[1]
    assert (heuristic["closed"], heuristic["mean_gap"], heuristic["seconds_to_close"]) == (0, None, None)


def test_a_gap_is_closed_by_whichever_comes_last_and_never_after_the_limit():
    prices_last = attempt({9: 100}, {2: 100})
    in_the_grace = attempt({1: 100}, {15.5: 100})
    just_open = attempt({1: 100}, {2: "100.0101"})
    comparison = Comparison([contender("a", prices_last, in_the_grace, just_open)])
    assert [row["seconds_to_close"] for row in comparison.bounds] == [9, 15, None]
    assert comparison.runs[0]["closed"] == 2


def test_a_missing_or_huge_gap_counts_as_all_and_a_loss_has_a_gap_too():
    attempts = [attempt({1: 1}, {1: 50}), attempt({1: 5}), attempt(None, {1: -3}), attempt({1: 0}, {1: 4})]
    attempts += [attempt({1: 0}, {1: 0}), attempt({1: -10}, {1: -8})]
    (row,) = Comparison([contender("a", *attempts)]).runs
    assert (row["closed"], row["false_bounds"]) == (1, 0)
    assert row["mean_gap"] == pytest.approx((1 + 1 + 1 + 1 + 0 + 0.2) / 6)


def test_another_runs_profit_shows_a_bound_to_be_false_even_after_the_cut():
    wrong = contender("wrong", attempt({1: 90}, {1: 120, 2: 95, 3: 90}), limit=5.0)
    comparison = Comparison([wrong, contender("slow", attempt({10: 100}))])

    (row,) = comparison.bounds
    assert (row["upper_bound"], row["closed"], row["false_bound"]) == (120, False, 90)
    assert comparison.runs[0]["false_bounds"] == 1
    assert "on files/x-0 the bound 90 is false, as a profit of 100 is known" in comparison.notes[-1]


def test_a_longer_run_is_cut_at_the_shortest_limit():
    comparison = Comparison([EXACT, contender("short", attempt({1: 100}), attempt({1: 100}), limit=2.5)])
    cut, short = comparison.runs
    assert comparison.notes == ["exact had 15 s, and is cut at the shortest time limit, 2.5 s."]
    assert (cut["time_limit"], cut["cut_from"], cut["valid"], cut["closed"]) == (2.5, 15, 1, 0)
    assert (cut["mean_shortfall"], cut["mean_gap"], cut["seconds_to_close"]) == pytest.approx((0.5, 0.6, 2.5))
    assert short["mean_shortfall"] == 0.25  # The 200 that came after the cut is still the best that is known.


@pytest.mark.parametrize(("limit", "note"), [(60.0, "no trace by which to cut it"), (None, "states no time limit")])
def test_what_cannot_be_cut_is_named(limit, note):
    untimed = contender("untimed", Attempt(Fraction(100), []), Attempt(Fraction(200), []), limit=limit)
    comparison = Comparison([EXACT, untimed])
    assert note in comparison.notes[0]
    assert (comparison.runs[1]["valid"], comparison.runs[1]["primal_integral"]) == (2, None)


def test_processors_are_named_only_if_they_differ():
    assert Comparison([EXACT, contender("b", attempt())]).notes == []
    unlike = [EXACT, contender("b", attempt(), processors=["two"]), contender("c", attempt())]
    assert Comparison(unlike).notes == ["The processors differ: exact, c on one; b on two."]
    assert "b on one and two" in Comparison([contender("b", attempt(), processors=["one", "two"])]).notes[0]


def test_the_shifted_geometric_mean():
    assert shifted_geometric_mean([0, 1, 31]) == pytest.approx(3)  # The cube root of 1 * 2 * 32 is 4.


def test_the_confidence_interval_is_over_instances():
    best = contender("best", *[attempt({1: 100})] * 3)
    row = Comparison([contender("a", attempt({1: 90}), attempt({1: 89}), attempt({1: 88})), best]).runs[0]
    margin = 4.302653 * 0.01 / 3**0.5
    assert (row["low_shortfall"], row["high_shortfall"]) == pytest.approx((0.11 - margin, 0.11 + margin))
    assert interval_of_mean([0.5]) is None
    assert interval_of_mean([0, 1]) == (0, 1)


@pytest.mark.parametrize("count", [2, 3, 4, 5, 10, 37, 1000])
def test_the_confidence_interval_agrees_with_scipy(count):
    rng = random.Random(count)
    shares = [rng.uniform(0.49, 0.51) for _ in range(count)]
    assert interval_of_mean(shares) == pytest.approx(tuple(scipy.stats.ttest_1samp(shares, 0).confidence_interval()))


@pytest.mark.parametrize("id", ["fffs/popularity-50-0", "fffs/neighborhood-50-0"], ids=["rounded up", "rounded down"])
@pytest.mark.parametrize("miss", [0, Fraction(1, 1000)])
def test_a_published_profit_neither_wins_nor_loses_by_its_rounding(id, miss):
    best = baseline(id).profit
    mine = Contender("mine", 10.0, {id: [attempt({1: best - miss}, {2: best})]})
    comparison = Comparison([mine, published_contender({id})])

    assert (comparison.best[id], comparison.pairs[0]["ties"]) == (best, 1)
    assert [(row["closed"], row["false_bounds"]) for row in comparison.runs] == [(1, 0), (1, 0)]
    assert (comparison.runs[1]["mean_shortfall"], comparison.runs[1]["seconds_to_close"]) == (0, None)
    assert comparison.bounds[1]["profit"] == catalog().find(id).published.profit != best


@pytest.mark.slow
def test_the_authors_closed_331_of_812_instances(cli):
    (row,) = cli("compare published --json").json["runs"]
    assert (row["results"], row["closed"], row["false_bounds"]) == (812, 331, 0)


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_files_have_the_notes_and_many_solvers_fit_the_page():
    wide = [attempt({1: "123456789.1234"}, {2: "234567890.1234"})] * 2
    others = [contender(f"run_{k}%", *wide, limit=10.0, processors=["a & b"]) for k in range(4)]
    two_seeds = Contender("seeds", 10.0, {id: attempts * 2 for id, attempts in EXACT.attempts.items()})
    write_comparison(Comparison([EXACT, two_seeds, *others]), Path("out"))

    for name in ("report.tex", "closing.tex", "bounds.tex"):
        assert "exact had 15 s, and is cut" in Path("out", name).read_text()
    first, *_ = csv.DictReader(Path("out/runs.csv").read_text().splitlines())
    assert (first["cut_from"], first["processor"]) == ("15.0", "one")
    assert all("seeds" in Path("out", name).read_text() for name in ("closed.svg", "gap.svg"))

    done = subprocess.run(["pdflatex", "-interaction=nonstopmode", "report.tex"], cwd="out", capture_output=True)
    assert done.returncode == 0
    assert b"Overfull" not in done.stdout
    assert b"Rerun" not in done.stdout


def test_a_long_table_comes_in_pages_that_keep_an_instances_solvers_together():
    comparison = Comparison([contender(name, *[attempt({1: 100}, {2: 100})] * 50) for name in "ab"])
    tables = shown_tables(comparison)
    assert [len(page) for page in in_pages("instances", tables["instances"])] == [38, 12]
    assert [len(page) for page in in_pages("bounds", tables["bounds"])] == [2 * 38, 2 * 12]


def test_a_bound_without_a_time_does_not_come_before_a_looser_one_in_the_grace():
    """An entry's bound from a file or a certificate follows those of its run, and counts as found at the limit."""
    (closing,) = Comparison([contender("a", attempt({1: 100}, {15.5: 150, 15: 110}))]).closings["a"]["files/x-0"]
    assert closing.gaps[-1] == (15, pytest.approx(0.1))


def test_without_a_time_limit_there_is_no_time_to_close():
    (row,) = Comparison([contender("a", attempt({1: 100}, {0: 100}), limit=None)]).bounds
    assert (row["closed"], row["seconds_to_close"]) == (True, None)


def test_people_are_shown_an_hour_in_whole_seconds_and_a_name_as_it_is():
    slow = contender("my_mip", attempt({1: 100}, {1234.6: 100}), attempt({1: 100}, {999.7: 100}), limit=3600.0)
    tables = shown_tables(Comparison([slow]))
    assert [row[-1] for row in for_people(tables["bounds"])] == ["seconds", "1235", "1000"]
    assert for_people(tables["instances"])[0] == ["id", "my_mip shortfall"]
