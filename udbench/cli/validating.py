"""validate, verify, round."""

from fractions import Fraction
from pathlib import Path
from typing import Annotated, Any

import typer

from udbench.catalog.baselines import compare
from udbench.cli.app import Report, command
from udbench.cli.display import facts
from udbench.core import geometric
from udbench.core.certificate import checker
from udbench.core.errors import RejectedError, naming
from udbench.core.numbers import is_decimal, percent, show, show_ratio
from udbench.core.repair import recoverable_profit
from udbench.core.verdict import Verdict
from udbench.formats.certificates import open_certificate
from udbench.formats.solutions import read_solution
from udbench.formats.solutions.prices import Order
from udbench.formats.solutions.writing import SOLUTION, write_solution
from udbench.formats.tables.marks import Mark
from udbench.objects.instance import Instance
from udbench.objects.solution import Solution

SolutionPath = Annotated[
    Path, typer.Argument(metavar="SOLUTION", help="JSON, a table or list of prices, a MIP solver's solution, or -.")
]
SolutionFirstId = Annotated[
    int | None, typer.Option(min=0, max=1, help="Whether the solution's ids count from 0 or 1.")
]
SolutionMark = Annotated[Mark | None, typer.Option(help="Whether a price of 1,200 is 1.2 (,) or 1200 (.).")]
SolutionOrder = Annotated[
    Order | None, typer.Option(help="Whether a bare list of prices goes as the sheet's columns do, or by the ids.")
]
Output = Annotated[Path | None, typer.Option("-o", "--output", help="Write the solution: .json, .csv, .xlsx or .txt.")]
_LISTED = 10  # envious bidders, in the text
_ROUNDING = Fraction(1, 10**4)  # envy below this share of the top valuation is put down to rounding


def profit_keys(profit: Fraction) -> dict[str, Any]:
    """A geometric profit is no decimal, so its fraction stands beside it."""
    return {"profit": profit} | ({} if is_decimal(profit) else {"profit_fraction": show_ratio(profit)})


def against_baseline(instance: Instance, profit: Fraction) -> tuple[dict[str, Any], list[str]]:
    """JSON keys and sentences about a valid solution of a catalogue instance."""
    comparison = compare(instance.sha256, profit)
    if comparison is None or comparison.best_known is None:
        return {}, []
    best, shortfall = comparison.best_known, comparison.shortfall or Fraction(0)
    data = {
        "id": comparison.id,
        "best_known": best,
        "shortfall": float(shortfall),
        "new_record": comparison.new_record,
        "refuted_bounds": comparison.refuted_bounds,
    }
    if comparison.new_record:
        lines = [f"A new record for {comparison.id}: the best known was {show(best)}. Please submit it."]
    elif shortfall <= 0:
        lines = [f"This matches the best known profit of {comparison.id}."]
    else:
        lines = [f"This is {percent(shortfall)} short of the best known profit of {comparison.id}, {show(best)}."]
    for source, bound in comparison.refuted_bounds.items():
        lines.append(f"The stored upper bound {show(bound)} ({source}) is below this profit: that bound is wrong.")
    return data, lines


@command("udbench validate v1/popularity-100-0 prices.json", writes={"output": SOLUTION})
def validate(
    instance: Instance,
    solution: SolutionPath,
    mend: Annotated[bool, typer.Option("--repair", help="Make a floating-point answer exactly envy-free.")] = False,
    output: Output = None,
    solution_first_id: SolutionFirstId = None,
    solution_decimal_mark: SolutionMark = None,
    solution_order: SolutionOrder = None,
) -> Report:
    """Check a solution exactly, and score it against the baseline."""
    given = read_solution(
        solution,
        instance,
        first_id=solution_first_id,
        decimal_mark=solution_decimal_mark,
        order=solution_order,
        forgiving=mend,
    )
    with naming(solution):
        checked = given.repaired_on(instance) if mend else given
        verdict = checked.verdict_on(instance)
    data = {"valid": verdict.valid, **profit_keys(verdict.profit), "envious_bidders": verdict.envious_bidders}
    data |= {"largest_envy": verdict.envy[0].amount if verdict.envy else 0, "repaired": mend, "faults": verdict.faults}
    data["broken_rules"] = list(verdict.broken_rules)
    data["envy"] = [{**vars(envy), "amount": envy.amount} for envy in verdict.envy]
    hint = [] if mend else _hint(instance, given, verdict, data)
    if not verdict.valid:
        more = [f"  {envy}" for envy in verdict.envy[1:_LISTED]]
        more += [f"  and {len(verdict.envy) - _LISTED} more, which --json lists"] * (len(verdict.envy) > _LISTED)
        lines = [f"{solution}: not valid. {' '.join(verdict.faults)}", *more, *hint]
        return Report(data, "\n".join(lines), RejectedError.exit_code)
    if output:
        write_solution(output, Solution(checked.pricing, verdict.allocation, verdict.profit).of(instance))
    scored, lines = against_baseline(instance, verdict.profit)
    headline = f"{solution}: {'repaired' if mend else 'valid'}, profit {show(verdict.profit)}"
    return Report(data | scored, "\n".join([headline, *lines, *hint]))


def _hint(instance: Instance, solution: Solution, verdict: Verdict, data: dict[str, Any]) -> list[str]:
    """What --repair would do, if it is of use. The figure also goes into `data`."""
    if isinstance(solution.pricing, geometric.GeometricPricing) or not (verdict.envy or solution.allocation is None):
        return []
    profit = recoverable_profit(instance, solution.pricing_on(instance), solution.allocation)
    if profit is None:
        return ["No prices support this allocation: --repair says why."] * bool(verdict.envy)
    data["repairable_profit"] = profit
    if verdict.broken_rules:
        return [f"--repair moves the prices to allowed ones, and earns {show(profit)}."]
    if not verdict.envy:
        return [f"Some bidders just miss a tie, as happens with rounded prices: --repair recovers {show(profit)}."]
    if verdict.envy[0].amount < _ROUNDING * instance.money(instance.item_top.max()):
        return [f"Envy this small usually comes from rounded prices: --repair recovers {show(profit)}."]
    return [f"Other prices support this allocation: --repair earns {show(profit)}."]


@command("udbench verify v1/popularity-100-0 bound.cert")
def verify(instance: Instance, certificate: Annotated[Path, typer.Argument(metavar="CERTIFICATE")]) -> Report:
    """Work out the upper bound that a certificate proves, in integers and without a solver."""
    with naming(certificate):
        bound = checker.verify(instance, open_certificate(certificate))
    return Report({"valid": True, "upper_bound": bound}, f"{certificate}: no pricing earns more than {show(bound)}")


@command(
    "udbench round v1/popularity-100-0 prices.json --epsilon 0.1 -o geometric.json",
    name="round",
    writes={"output": SOLUTION},
)
def round_prices(
    instance: Instance,
    solution: SolutionPath,
    epsilon: Annotated[str, typer.Option(metavar="EPS", help="Prices become V / (1 + EPS)^k.")] = "1",
    output: Output = None,
    solution_first_id: SolutionFirstId = None,
    solution_decimal_mark: SolutionMark = None,
    solution_order: SolutionOrder = None,
) -> Report:
    """Round prices down to a geometric series, keeping a guaranteed share of the profit."""
    ratio = geometric.to_epsilon(epsilon)
    given = read_solution(
        solution, instance, first_id=solution_first_id, decimal_mark=solution_decimal_mark, order=solution_order
    )
    rounded = Solution.at(instance, geometric.round_down(instance, given.pricing_on(instance), ratio))
    if output:
        write_solution(output, rounded)
    profit, before = rounded.profit_on(instance), given.profit_on(instance)
    share = None if instance.terms.money else geometric.guarantee(ratio)
    data = {**profit_keys(profit), "original_profit": before, "guarantee": share, "epsilon": ratio}
    kept = percent(profit / before) if before else None
    return Report(
        data, facts(profit=profit, original_profit=before, kept=kept, guaranteed=percent(share) if share else "nothing")
    )
