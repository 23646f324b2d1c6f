"""solve, bound, export."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

from udbench.cli.app import Report, command
from udbench.cli.display import facts, live_line, price_table
from udbench.cli.validating import Output, SolutionOrder, against_baseline, profit_keys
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
from udbench.solvers.result import Result

_FORMULATIONS = "stm, improved, loose, profit or utility"
Solver = Annotated[
    str, typer.Option(help="The MIP solver: highs, scip, cbc, glpk, gurobi, cplex, or another that Pyomo knows.")
]
TimeLimit = Annotated[float | None, typer.Option(metavar="SECONDS", help="Default: 60. inf for none.")]
WorkLimit = Annotated[
    int | None, typer.Option(metavar="PASSES", help="Stop after this many search passes: the same result every time.")
]
Seed = Annotated[int, typer.Option(help="The seed of the random choices.")]
Threads = Annotated[int, typer.Option(help="Cores to use.")]
CertificatePath = Annotated[Path | None, typer.Option(help="Write the certificate of the certified bound.")]
Geometric = Annotated[str | None, typer.Option(metavar="EPS", help="Restrict prices to V / (1 + EPS)^k.")]


@command(
    "udbench solve v1/popularity-100-0 --time-limit 10 -o prices.json --certificate bound.cert",
    writes={"output": SOLUTION, "certificate": CERTIFICATE},
)
@stopping_on_ctrl_c()
def solve(
    instance: Instance,
    method: Annotated[str | None, typer.Option(help=f"One of {', '.join(METHODS)}. Default: auto.")] = None,
    formulation: Annotated[str | None, typer.Option(help=f"For mip: {_FORMULATIONS}. Default: loose.")] = None,
    solver: Solver = "highs",
    time_limit: TimeLimit = None,
    work_limit: WorkLimit = None,
    gap: Annotated[float, typer.Option(help="Stop at this relative gap.")] = 1e-6,
    seed: Seed = 0,
    threads: Threads = 1,
    start: Annotated[Path | None, typer.Option("--start", "--warm-start", help="A solution to start from.")] = None,
    geometric: Geometric = None,
    output: Output = None,
    certificate: CertificatePath = None,
    solution_order: SolutionOrder = None,
) -> Report:
    """Find prices and an upper bound. Ctrl-C keeps the best so far."""
    if output:
        check_solution_name(output, geometric=geometric is not None)
    with _watching() as progress:
        result = solving.solve(
            instance,
            method,
            time_limit=time_limit,
            work_limit=work_limit,
            gap=gap,
            seed=seed,
            threads=threads,
            start=read_solution(start, instance, forgiving=True, order=solution_order) if start else None,
            formulation=formulation,
            solver=solver,
            geometric=geometric,
            progress=progress,
        )
    if output:
        write_solution(output, result.solution)
    scored, lines = against_baseline(instance, result.profit)
    report = _report(result, certificate)
    if geometric is not None and result.bound_source == "mip":
        lines.append("The upper bound, the gap and the status are among geometric prices. Other prices may earn more.")
    names = instance.names("item")
    named: dict[str, Any] = (
        {"item_names": names, "prices": result.solution.prices_on(instance)} if names and not geometric else {}
    )
    lines += ["", price_table(names, named["prices"])] if names and named else []
    return Report(report.data | scored | named, "\n".join([report.text, *lines]))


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
) -> Report:
    """Find a certified upper bound, or a formulation's LP value."""
    if formulation is not None:
        if certificate:
            raise UsageError("an LP value has no certificate: leave out --formulation or --certificate")
        value = reference.lp_value(instance, formulation, solver=solver, time_limit=time_limit)
        data = {"upper_bound": value, "bound_source": "lp", "formulation": formulation}
        return Report(data, f"The LP value of the {formulation} formulation is {value:.10g}")
    with _watching() as progress:
        limits: dict[str, Any] = {"time_limit": time_limit, "work_limit": work_limit, "threads": threads}
        return _report(solving.solve(instance, "certify", seed=seed, progress=progress, **limits), certificate)


@command("udbench export v1/popularity-100-0 --formulation utility -o model.lp", writes={"output": MODEL})
def export(
    instance: Instance,
    output: Annotated[Path, typer.Option("-o", "--output", help="A name that ends in .lp or .mps.")],
    formulation: Annotated[str, typer.Option(help=f"One of {_FORMULATIONS}.")] = "loose",
    geometric: Geometric = None,
) -> Report:
    """Write a formulation for any MIP solver."""
    reference.export(reference.pyomo_model(instance, formulation, geometric=geometric), output)
    return Report({"path": str(output), "formulation": formulation}, f"Wrote {output}")


@contextmanager
def _watching() -> Iterator[Listener]:
    with live_line() as tell:
        yield lambda now: tell(
            f"{now.seconds:6.1f} s  {now.phase:6}  profit {show(now.profit)}  "
            f"bound {show(now.upper_bound)}  gap {percent(now.gap)}"
        )


def _report(result: Result, certificate: Path | None) -> Report:
    if certificate:
        write_certificate(certificate, result.certificate)
    data = {
        **profit_keys(result.profit),
        "upper_bound": result.upper_bound,
        "bound_source": result.bound_source,
        "certified_bound": result.certified_bound,
        "gap": None if result.gap is None else float(result.gap),
        "status": result.status,
        "seconds": round(result.seconds, 3),
        "interrupted": result.interrupted,
    }
    text = facts(
        profit=result.profit,
        upper_bound=f"{show(result.upper_bound)} ({result.bound_source})",
        certified_bound=None if result.bound_source == "certificate" else result.certified_bound,
        gap=percent(result.gap),
        status=result.status + " (interrupted)" * result.interrupted,
        seconds=f"{result.seconds:.2f}",
    )
    return Report(data, text)
