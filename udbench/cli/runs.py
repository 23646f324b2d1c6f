"""run."""

from fractions import Fraction
from pathlib import Path
from typing import Annotated, Any

import typer

from udbench.catalog.baselines import compare
from udbench.catalog.manifest import catalog
from udbench.cli.app import Jobs, Mirror, Report, Scheduler, Set, command
from udbench.cli.display import counting, table
from udbench.core.numbers import percent
from udbench.runs import run as running
from udbench.runs.records import InstanceResult, log_path


@command("udbench run v1/starter --command './solver {time_limit}' --time-limit 10 -o my-run")
def run(
    names: Set,
    output: Annotated[Path, typer.Option("-o", "--output", metavar="DIR", help="The run's folder.")] = Path("run"),
    program: Annotated[
        str | None,
        typer.Option("--command", help="Your solver. {instance}, {seed} and {time_limit} are filled in. No shell."),
    ] = None,
    method: Annotated[str | None, typer.Option(help="A method of `solve`, in place of a command.")] = None,
    time_limit: Annotated[float, typer.Option(metavar="SECONDS", help="For each instance.")] = 10.0,
    seed: Annotated[int | None, typer.Option(help="For relabelling and for {seed}. Default: drawn once.")] = None,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    mirror: Mirror = None,
) -> Report:
    """Run a solver on each instance of a set, and score every line of prices that it prints. Runs resume."""
    with counting(len(catalog().select(names))) as advance:
        results = running.run(
            names,
            output=output,
            command=program,
            method=method,
            time_limit=time_limit,
            seed=seed,
            jobs=jobs,
            scheduler=scheduler,
            mirror=mirror,
            progress=lambda result: advance(result.id),
        )
    rows: list[dict[str, Any]] = [
        {key: getattr(result, key) for key in ("id", "valid", "profit", "ending", "seconds", "notes")}
        | {"shortfall": _shortfall(result), "log": str(log_path(output, result.id))}
        for result in results
    ]
    lines = [
        (row["id"], row["profit"], percent(row["shortfall"]), row["ending"], "; ".join(row["notes"])) for row in rows
    ]
    summary = f"{sum(result.valid for result in results)} of {len(results)} valid. Results and logs are in {output}"
    return Report({"results": rows}, f"{table([('id', 'profit', 'shortfall', 'ending', 'notes'), *lines])}\n{summary}")


def _shortfall(result: InstanceResult) -> float | None:
    comparison = compare(result.sha256, Fraction(result.profit or 0))
    return None if comparison is None or comparison.shortfall is None else float(comparison.shortfall)
