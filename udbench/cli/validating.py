"""The commands `validate`, `verify` and `round`."""

from fractions import Fraction
from pathlib import Path
from typing import Annotated, Any

import typer

from udbench.cli.answers import REJECTED, Answer
from udbench.cli.app import command
from udbench.cli.display import facts
from udbench.cli.options import SolutionFirstId, SolutionMark, SolutionOrder, SolutionOutput, SolutionPath
from udbench.cli.profits import about_idle_items, about_the_line, against_baseline, profit_keys
from udbench.core import geometric
from udbench.core.certificate import checker
from udbench.core.errors import naming
from udbench.core.numbers import percent, show
from udbench.core.repair import recoverable_profit
from udbench.core.verdict import Verdict
from udbench.formats.certificates import open_certificate
from udbench.formats.solutions import read_solution
from udbench.formats.solutions.writing import SOLUTION, write_solution
from udbench.objects.instance import Instance
from udbench.objects.solution import Solution

_ENVIOUS_SHOWN = 10
_ROUNDING = Fraction(1, 10**4)  # envy below this share of the top valuation is put down to rounding


@command(
    "udbench validate v1/popularity-100-0 prices.json",
    writes={"output": SOLUTION},
    improves=lambda arguments: arguments["solution"] if arguments["repair"] else None,
)
def validate(
    instance: Instance,
    solution: SolutionPath,
    repair: Annotated[
        bool, typer.Option("--repair", help="Make an answer exactly envy-free, within any price rules and shelf.")
    ] = False,
    output: SolutionOutput = None,
    solution_first_id: SolutionFirstId = None,
    solution_decimal_mark: SolutionMark = None,
    solution_order: SolutionOrder = None,
) -> Answer:
    """Check a solution exactly, and score it against the baseline."""
    given = read_solution(
        solution,
        instance,
        first_id=solution_first_id,
        decimal_mark=solution_decimal_mark,
        order=solution_order,
        forgiving=repair,
    )
    with naming(solution):
        checked = given.repaired_on(instance) if repair else given
        verdict = checked.verdict_on(instance)

    pricing = checked.pricing_on(instance)
    line_keys, line_sentences = about_the_line(instance, pricing)
    data = _verdict_keys(verdict, is_repaired=repair) | line_keys
    advice = []
    if not repair and _may_gain_by_repair(given, verdict):
        repairable = recoverable_profit(instance, pricing, given.allocation)
        advice = _advice_on_repair(instance, verdict, repairable)
        if repairable is not None:
            data["repairable_profit"] = repairable

    if not verdict.valid:
        lines = [f"{solution}: not valid. {' '.join(verdict.faults)}", *_further_envy(verdict), *advice]
        return Answer(data, "\n".join(lines), REJECTED)

    if output:
        write_solution(output, Solution(checked.pricing, verdict.allocation, verdict.profit).of(instance))
    baseline_keys, baseline_lines = against_baseline(instance, verdict.profit)
    headline = f"{solution}: {'repaired' if repair else 'valid'}, profit {show(verdict.profit)}"
    idle_sentences = about_idle_items(instance, pricing, verdict.allocation)
    lines = [headline, *line_sentences, *idle_sentences, *baseline_lines, *advice]
    return Answer(data | baseline_keys, "\n".join(lines))


def _verdict_keys(verdict: Verdict, is_repaired: bool) -> dict[str, Any]:
    return {
        "valid": verdict.valid,
        **profit_keys(verdict.profit),
        "envious_bidders": verdict.envious_bidders,
        "largest_envy": verdict.envy[0].amount if verdict.envy else 0,
        "repaired": is_repaired,
        "faults": verdict.faults,
        "broken_rules": list(verdict.broken_rules),
        "envy": [{**vars(envy), "amount": envy.amount} for envy in verdict.envy],
    }


def _further_envy(verdict: Verdict) -> list[str]:
    """Return a line for each of the next envious bidders. The verdict's faults name the most envious one."""
    lines = [f"  {envy}" for envy in verdict.envy[1:_ENVIOUS_SHOWN]]
    if len(verdict.envy) > _ENVIOUS_SHOWN:
        lines.append(f"  and {len(verdict.envy) - _ENVIOUS_SHOWN} more, which --json lists")
    return lines


def _may_gain_by_repair(solution: Solution, verdict: Verdict) -> bool:
    """Say whether this solution breaks a rule, or rounding may have cost it anything.

    Geometric prices are exact. So is an allocation without envy: it is what its author meant.
    """
    if verdict.broken_rules:
        return True
    if isinstance(solution.pricing, geometric.GeometricPricing):
        return False
    return bool(verdict.envy) or solution.allocation is None


def _advice_on_repair(instance: Instance, verdict: Verdict, repairable: Fraction | None) -> list[str]:
    """Return a sentence on what --repair would do, or none if it is of no use. It would earn `repairable`."""
    if repairable is None:
        is_spoilt = verdict.envy or verdict.broken_rules
        return ["No prices support this allocation: --repair says why."] if is_spoilt else []

    profit = show(repairable)
    if verdict.items_on_sale > instance.most_on_sale:
        return [f"--repair withholds the items that are missed least, and earns {profit}."]
    if verdict.broken_rules:
        return [f"--repair moves the prices to allowed ones, and earns {profit}."]
    if not verdict.envy:
        return [f"Some bidders just miss a tie, as happens with rounded prices: --repair recovers {profit}."]
    if verdict.envy[0].amount < _ROUNDING * instance.money(instance.item_top.max()):
        return [f"Envy this small usually comes from rounded prices: --repair recovers {profit}."]
    return [f"Other prices support this allocation: --repair earns {profit}."]


@command("udbench verify v1/popularity-100-0 bound.cert")
def verify(instance: Instance, certificate: Annotated[Path, typer.Argument(metavar="CERTIFICATE")]) -> Answer:
    """Work out the upper bound that a certificate proves, in integers and without a solver."""
    with naming(certificate):
        bound = checker.verify(instance, open_certificate(certificate))
    return Answer({"valid": True, "upper_bound": bound}, f"{certificate}: no pricing earns more than {show(bound)}")


@command(
    "udbench round v1/popularity-100-0 prices.json --epsilon 0.1 -o geometric.json",
    name="round",
    writes={"output": SOLUTION},
)
def round_prices(
    instance: Instance,
    solution: SolutionPath,
    epsilon: Annotated[str, typer.Option(metavar="EPS", help="Prices become V / (1 + EPS)^k.")] = "1",
    output: SolutionOutput = None,
    solution_first_id: SolutionFirstId = None,
    solution_decimal_mark: SolutionMark = None,
    solution_order: SolutionOrder = None,
) -> Answer:
    """Round prices down to a geometric series, keeping a guaranteed share of the profit."""
    exact_epsilon = geometric.to_epsilon(epsilon)
    given = read_solution(
        solution, instance, first_id=solution_first_id, decimal_mark=solution_decimal_mark, order=solution_order
    )
    rounded = Solution.at(instance, geometric.round_down(instance, given.pricing_on(instance), exact_epsilon))
    if output:
        write_solution(output, rounded)

    profit = rounded.profit_on(instance)
    original_profit = given.profit_on(instance)
    has_guarantee = instance.features <= geometric.GUARANTEED_FEATURES
    guarantee = geometric.guarantee(exact_epsilon) if has_guarantee else None

    data = {**profit_keys(profit), "original_profit": original_profit, "guarantee": guarantee, "epsilon": exact_epsilon}
    text = facts(
        profit=profit,
        original_profit=original_profit,
        kept=percent(profit / original_profit) if original_profit else None,
        guaranteed=percent(guarantee) if guarantee else "nothing",
    )
    return Answer(data, text)
