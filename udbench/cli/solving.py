"""The commands `solve`, `bound` and `export`."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

from udbench.cli.answers import Answer
from udbench.cli.app import command
from udbench.cli.display import facts, live_line, price_table
from udbench.cli.options import Seed, SolutionOrder, SolutionOutput
from udbench.cli.profits import about_the_line, against_baseline, profit_keys
from udbench.core.errors import UsageError
from udbench.core.numbers import percent, show
from udbench.formats.certificates import CERTIFICATE, write_certificate
from udbench.formats.solutions import read_solution
from udbench.formats.solutions.writing import SOLUTION, check_solution_name, write_solution
from udbench.objects.instance import Instance
from udbench.solvers import solve as solving
from udbench.solvers.clock import stopping_on_ctrl_c
from udbench.solvers.incumbent import Listener
from udbench.solvers.methods import METHODS
from udbench.solvers.mip import reference
from udbench.solvers.mip.files import MODEL
from udbench.solvers.result import Progress, Result
from udbench.solvers.settings import DEFAULT_GAP

_FORMULATIONS = "stm, improved, loose, profit or utility"
Solver = Annotated[
    str, typer.Option(help="The MIP solver: highs, scip, cbc, glpk, gurobi, cplex, or another that Pyomo knows.")
]
TimeLimit = Annotated[float | None, typer.Option(metavar="SECONDS", help="Default: 60. inf for none.")]
WorkLimit = Annotated[
    int | None, typer.Option(metavar="PASSES", help="Stop after this many search passes: the same result every time.")
]
Threads = Annotated[int, typer.Option(help="Cores to use.")]
CertificatePath = Annotated[Path | None, typer.Option(help="Write the certificate of the certified bound.")]
Geometric = Annotated[str | None, typer.Option(metavar="EPS", help="Restrict prices to V / (1 + EPS)^k.")]


@command(
    "udbench solve v1/popularity-100-0 --time-limit 10 -o prices.json --certificate bound.cert",
    writes={"output": SOLUTION, "certificate": CERTIFICATE},
    improves=lambda arguments: arguments["start"],
)
@stopping_on_ctrl_c()
def solve(
    instance: Instance,
    method: Annotated[str | None, typer.Option(help=f"One of {', '.join(METHODS)}. Default: auto.")] = None,
    formulation: Annotated[str | None, typer.Option(help=f"For mip: {_FORMULATIONS}. Default: utility.")] = None,
    solver: Solver = "highs",
    time_limit: TimeLimit = None,
    work_limit: WorkLimit = None,
    gap: Annotated[float, typer.Option(help="Stop at this relative gap.")] = DEFAULT_GAP,
    seed: Seed = 0,
    threads: Threads = 1,
    start: Annotated[Path | None, typer.Option(help="A solution to start from.")] = None,
    geometric: Geometric = None,
    output: SolutionOutput = None,
    certificate: CertificatePath = None,
    solution_order: SolutionOrder = None,
) -> Answer:
    """Find prices and an upper bound. Ctrl-C keeps the best so far."""
    if output:
        check_solution_name(output, geometric=geometric is not None)
    first = read_solution(start, instance, forgiving=True, order=solution_order) if start else None

    with _showing_progress() as progress:
        result = solving.solve(
            instance,
            method,
            time_limit=time_limit,
            work_limit=work_limit,
            gap=gap,
            seed=seed,
            threads=threads,
            start=first,
            formulation=formulation,
            solver=solver,
            geometric=geometric,
            progress=progress,
        )
    if output:
        write_solution(output, result.solution)
    if certificate:
        write_certificate(certificate, result.certificate)

    baseline_keys, baseline_lines = against_baseline(instance, result.profit)
    line_keys, line_sentences = about_the_line(instance, result.solution.pricing_on(instance))
    data = _result_keys(result) | line_keys | baseline_keys
    lines = [_result_text(result), *line_sentences, *baseline_lines]

    names = instance.names("item")
    if geometric is not None and result.bound_source == "mip":
        lines.append("The upper bound, the gap and the status are among geometric prices. Other prices may earn more.")
    if geometric is None and names:
        prices = result.solution.prices_on(instance)
        data |= {"item_names": names, "prices": prices}
        lines += ["", price_table(instance, prices)]
    elif instance.is_product_line:
        lines += ["", price_table(instance, result.solution.prices_on(instance))]
    return Answer(data, "\n".join(lines))


@command(
    "udbench bound v1/popularity-100-0 --time-limit 10 --certificate bound.cert", writes={"certificate": CERTIFICATE}
)
@stopping_on_ctrl_c()
def bound(
    instance: Instance,
    formulation: Annotated[str | None, typer.Option(help=f"Give the LP value of {_FORMULATIONS}.")] = None,
    solver: Solver = "highs",
    time_limit: TimeLimit = None,
    work_limit: WorkLimit = None,
    seed: Seed = 0,
    threads: Threads = 1,
    certificate: CertificatePath = None,
) -> Answer:
    """Find a certified upper bound, or a formulation's LP value."""
    if formulation is not None:
        if certificate:
            raise UsageError("an LP value has no certificate: leave out --formulation or --certificate")
        value = reference.lp_value(instance, formulation, solver=solver, time_limit=time_limit)
        data = {"upper_bound": value, "bound_source": "lp", "formulation": formulation}
        return Answer(data, f"The LP value of the {formulation} formulation is {value:.10g}")

    with _showing_progress() as progress:
        result = solving.solve(
            instance,
            "certify",
            time_limit=time_limit,
            work_limit=work_limit,
            seed=seed,
            threads=threads,
            progress=progress,
        )
    if certificate:
        write_certificate(certificate, result.certificate)
    return Answer(_result_keys(result), _result_text(result))


@command("udbench export v1/popularity-100-0 --formulation utility -o model.lp", writes={"output": MODEL})
def export(
    instance: Instance,
    output: Annotated[Path, typer.Option("-o", "--output", help="A name that ends in .lp or .mps.")],
    formulation: Annotated[str, typer.Option(help=f"One of {_FORMULATIONS}.")] = "loose",
    geometric: Geometric = None,
) -> Answer:
    """Write a formulation for any MIP solver."""
    model = reference.pyomo_model(instance, formulation, geometric=geometric)
    reference.export(model, output)
    return Answer({"path": str(output), "formulation": formulation}, f"Wrote {output}")


@contextmanager
def _showing_progress() -> Iterator[Listener]:
    """Yield a listener that shows the state of a solve on standard error."""
    with live_line() as show_line:

        def listen(progress: Progress) -> None:
            show_line(
                f"{progress.seconds:6.1f} s  {progress.phase:6}  profit {show(progress.profit)}  "
                f"bound {show(progress.upper_bound)}  gap {percent(progress.gap)}"
            )

        yield listen


def _result_keys(result: Result) -> dict[str, Any]:
    return {
        **profit_keys(result.profit),
        "upper_bound": result.upper_bound,
        "bound_source": result.bound_source,
        "certified_bound": result.certified_bound,
        "gap": None if result.gap is None else float(result.gap),
        "status": result.status,
        "seconds": round(result.seconds, 3),
        "interrupted": result.interrupted,
    }


def _result_text(result: Result) -> str:
    return facts(
        profit=result.profit,
        upper_bound=f"{show(result.upper_bound)} ({result.bound_source})",
        certified_bound=None if result.bound_source == "certificate" else result.certified_bound,
        gap=percent(result.gap),
        status=f"{result.status} (interrupted)" if result.interrupted else result.status,
        seconds=f"{result.seconds:.2f}",
    )
