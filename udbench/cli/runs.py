"""run, compare, examples."""

from pathlib import Path
from statistics import fmean
from typing import Annotated, Any

import typer

from udbench.catalog.places import shipped
from udbench.cli.app import Jobs, Overwrite, Report, Scheduler, command
from udbench.cli.display import counting, printable, table
from udbench.cli.reading import Mirror
from udbench.core.errors import UdbenchError, plural
from udbench.core.numbers import percent
from udbench.formats.files import read_bytes
from udbench.formats.folders import OutputFolder
from udbench.formats.reports import for_people
from udbench.runs import run as running
from udbench.runs.comparison import DEFAULT_TARGET, Comparison
from udbench.runs.results import RunResult

_MOST_LISTED = 60  # instances, in the terminal


@command("udbench run v1/starter --command './solver {time_limit}' --time-limit 10 --repeats 3 -o my-run")
def run(
    names: Annotated[
        list[str], typer.Argument(metavar="SET...", help="Sets, ids, globs, DATASET/SPLIT, files or folders.")
    ],
    output: Annotated[Path, typer.Option("-o", "--output", metavar="DIR", help="The run's folder.")] = Path("run"),
    program: Annotated[
        str | None,
        typer.Option("--command", help="Your solver. {instance}, {seed} and {time_limit} are filled in. No shell."),
    ] = None,
    method: Annotated[str | None, typer.Option(help="A method of `solve`, in place of a command.")] = None,
    time_limit: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="For each instance. Default: the standard limit of its set.")
    ] = None,
    seed: Annotated[
        int | None, typer.Option(help="Shuffles the instance, and fills in {seed}. Default: random.")
    ] = None,
    repeats: Annotated[int, typer.Option(metavar="N", help="Run each instance with this many seeds.")] = 1,
    redo: Annotated[bool, typer.Option("--redo", help="Set the folder's results aside, and start again.")] = False,
    unchecked: Annotated[
        bool,
        typer.Option(
            "--unchecked", help="Do not watch which files the solver reads: take your word that it is unchanged."
        ),
    ] = False,
    overwrite: Overwrite = False,
    sizes: Annotated[bool, typer.Option("--sizes", help="Your solver reads the bidders' sizes.")] = False,
    reads_rules: Annotated[bool, typer.Option("--reads-rules", help="Your solver reads price rules.")] = False,
    repair: Annotated[bool, typer.Option("--repair", help="Score the repaired prices, if it works in floats.")] = False,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    mirror: Mirror = None,
) -> Report:
    """Run a solver on each instance of a set, and score every line of prices that it prints. Runs resume."""
    with counting(None) as advance:
        results = running.run(
            names,
            output=output,
            command=program,
            method=method,
            time_limit=time_limit,
            seed=seed,
            repeats=repeats,
            redo=redo,
            unchecked=unchecked,
            overwrite=overwrite,
            sizes=sizes,
            reads_rules=reads_rules,
            repair=repair,
            jobs=jobs,
            scheduler=scheduler,
            mirror=mirror,
            progress=lambda result: advance(result.id),
        )
    keys = ("id", "seed", "valid", "profit", "ending", "seconds", "cpu_seconds", "notes", "error_output", "reused")
    rows = [
        {key: getattr(one, key) for key in keys}
        | {"shortfall": None if (short := one.shortfall) is None else float(short), "log": str(one.log)}
        for one in results
    ]
    known = [float(one.shortfall) for one in results if one.shortfall is not None]
    valid, reused = sum(one.valid for one in results), sum(one.reused for one in results)
    data = {"results": rows, "valid": valid, "reused": reused, "mean_shortfall": fmean(known) if known else None}
    summary = f"{valid} of {len(results)} valid, {reused} reused"
    summary += f", mean shortfall {percent(fmean(known))}" if known else ""
    lines = [_results_table(rows, repeats), *_last_words(results), f"{summary}. Results and logs are in {output}"]
    return Report(data, "\n".join(lines), 0 if valid else UdbenchError.exit_code)


def _results_table(rows: list[dict[str, Any]], repeats: int) -> str:
    keys = ["id", *["seed"] * (repeats > 1), "profit", "shortfall", "ending", "seconds", "cpu_seconds", "notes"]
    return table(
        for_people([{key: row[key] for key in keys} | {"notes": "; ".join(row["notes"]) or " "} for row in rows])
    )


def _last_words(results: list[RunResult]) -> list[str]:
    for result in (one for one in results if one.error_output):
        lines = (f"  {printable(line)}" for line in result.error_output.split("\n"))
        return [f"\nOn {result.id}, the solver's standard error ended with:", *lines, ""]
    return []


@command("udbench compare my-run other-run udbench-search -o tables")
def compare(
    runs: Annotated[list[str], typer.Argument(metavar="RUN...", help="Runs' folders, or leaderboard entries by name.")],
    output: Annotated[
        Path | None, typer.Option("-o", "--output", metavar="DIR", help="Write tables and plots here.")
    ] = None,
    target: Annotated[float, typer.Option(help="The shortfall that counts as reaching the target.")] = DEFAULT_TARGET,
    folder: Annotated[Path | None, typer.Option("--leaderboard", metavar="DIR", help="Where the entries are.")] = None,
    mirror: Mirror = None,
    overwrite: Overwrite = False,
) -> Report:
    """Compare solvers on the instances that they have in common: shortfall, wins, a paired test, time to target."""
    from udbench.leaderboard.contenders import contenders

    comparison = Comparison(contenders(runs, folder, mirror), target)
    tables, count = comparison.tables(), len(comparison.ids)
    left_out = f", and {comparison.left_out} left out" if comparison.left_out else ""
    parts = [
        f"{plural(count, 'instance')} in common{left_out}. The target is a shortfall of at most {target * 100:g}%."
    ]
    parts += [
        f"{comparison.titles[name]}\n{table(for_people(rows))}"
        for name, rows in tables.items()
        if 0 < len(rows) <= _MOST_LISTED
    ]
    files = []
    if output:
        from udbench.runs.paper import write_comparison

        files = write_comparison(comparison, output, overwrite=overwrite)
        parts.append(f"Wrote the tables as CSV and LaTeX, and the plots as PDF and SVG, in {output}")
    data = {**tables, "target": target, "left_out": comparison.left_out, "files": list(map(str, files))}
    return Report(data | {"without_reference": comparison.without_reference}, "\n\n".join(parts))


@command("udbench examples")
def examples(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]")] = Path("examples"), overwrite: Overwrite = False
) -> Report:
    """Write out the example solvers, the plain checker of certificates, and a reader in C."""
    files = {path.name: read_bytes(path) for path in sorted(shipped("examples").glob("[!.]*")) if path.is_file()}
    OutputFolder(folder, "examples", overwrite=overwrite).write_all(files)
    paths = [str(folder / name) for name in files]
    return Report({"files": paths}, "\n".join(paths))
