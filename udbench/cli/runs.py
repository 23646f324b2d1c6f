"""The commands `run`, `compare` and `examples`."""

from pathlib import Path
from statistics import fmean
from typing import Annotated, Any

import typer

from udbench.catalog.places import shipped
from udbench.cli.answers import FAILED, Answer
from udbench.cli.app import command
from udbench.cli.display import counting, table
from udbench.cli.options import Jobs, Overwrite, Scheduler
from udbench.cli.reading import Mirror
from udbench.core.errors import plural
from udbench.core.numbers import percent
from udbench.core.status import CLOSED_GAP
from udbench.formats.files import read_bytes
from udbench.formats.folders import OutputFolder
from udbench.formats.printing import printable
from udbench.formats.reports import for_people
from udbench.runs import run as running
from udbench.runs.comparison import DEFAULT_TARGET, Comparison
from udbench.runs.layouts import shown_tables
from udbench.runs.results import RunResult

_LONGEST_TABLE = 60  # rows. A longer table of a comparison is left out of the terminal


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
    formulation: Annotated[str | None, typer.Option(help="For the method mip, as in `solve`.")] = None,
    solver: Annotated[str | None, typer.Option(help="The MIP solver of the method mip, as in `solve`.")] = None,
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
    reads_shelf: Annotated[
        bool, typer.Option("--reads-shelf", help="Your solver reads a shelf and set-up costs.")
    ] = False,
    repair: Annotated[bool, typer.Option("--repair", help="Score the repaired prices, if it works in floats.")] = False,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    mirror: Mirror = None,
) -> Answer:
    """Run a solver on each instance of a set, score the prices that it prints, and keep its bounds. Runs resume."""
    with counting(None) as advance:
        results = running.run(
            names,
            solver,
            output=output,
            command=program,
            method=method,
            formulation=formulation,
            time_limit=time_limit,
            seed=seed,
            repeats=repeats,
            redo=redo,
            unchecked=unchecked,
            overwrite=overwrite,
            sizes=sizes,
            reads_rules=reads_rules,
            reads_shelf=reads_shelf,
            repair=repair,
            jobs=jobs,
            scheduler=scheduler,
            mirror=mirror,
            progress=lambda result: advance(result.id),
        )

    rows = [_result_keys(result) for result in results]
    totals = _totals(results)
    lines = [
        _table_of_results(rows, repeats),
        *_first_error_output(results),
        f"{_in_words(totals, results)}. Results and logs are in {output}",
    ]

    # A solver that is meant to give only bounds has not failed.
    has_sound_bounds = any(result.upper_bound is not None and not result.notes for result in results)
    exit_code = 0 if totals["valid"] or has_sound_bounds else FAILED
    return Answer({"results": rows, **totals}, "\n".join(lines), exit_code)


def _totals(results: list[RunResult]) -> dict[str, Any]:
    """Return the JSON keys that sum up a run."""
    shortfalls = [result.shortfall for result in results if result.shortfall is not None]
    gaps = [result.gap for result in results if result.gap is not None]
    return {
        "valid": sum(result.valid for result in results),
        "reused": sum(result.reused for result in results),
        "mean_shortfall": fmean(shortfalls) if shortfalls else None,
        "closed": sum(gap <= CLOSED_GAP for gap in gaps),
        "false_bounds": sum(result.false_bound is not None for result in results),
    }


def _in_words(totals: dict[str, Any], results: list[RunResult]) -> str:
    """Return a run's totals as a sentence. It speaks of bounds only if the solver has stated any."""
    summary = f"{totals['valid']} of {len(results)} valid, {totals['reused']} reused"
    if totals["mean_shortfall"] is not None:
        summary += f", mean shortfall {percent(totals['mean_shortfall'])}"
    if any(result.bounds for result in results):
        summary += f", {totals['closed']} closed"
    if totals["false_bounds"]:
        summary += f", {totals['false_bounds']} with a false bound"
    return summary


def _result_keys(result: RunResult) -> dict[str, Any]:
    keys = ("id", "seed", "valid", "profit", "ending", "seconds", "cpu_seconds", "notes", "error_output", "reused")
    row = {key: getattr(result, key) for key in keys}
    row["shortfall"] = None if result.shortfall is None else float(result.shortfall)
    row["upper_bound"] = result.upper_bound
    row["certified"] = result.certified
    row["gap"] = None if result.gap is None else float(result.gap)
    row["false_bound"] = result.false_bound
    row["log"] = str(result.log)
    return row


def _table_of_results(rows: list[dict[str, Any]], repeats: int) -> str:
    keys = ["id", "seed", "profit", "shortfall", "upper_bound", "gap", "ending", "seconds", "cpu_seconds"]
    if repeats == 1:
        keys.remove("seed")
    if all(row["upper_bound"] is None for row in rows):
        keys.remove("upper_bound")
        keys.remove("gap")

    shown = []
    for row in rows:
        notes = "; ".join(row["notes"]) or " "  # An empty cell would be shown as a dash.
        shown.append({key: row[key] for key in keys} | {"notes": notes})
    return table(for_people(shown))


def _first_error_output(results: list[RunResult]) -> list[str]:
    """Return lines that quote the standard error of the first result that kept any."""
    for result in results:
        if result.error_output:
            quoted = [f"  {printable(line)}" for line in result.error_output.split("\n")]
            return [f"\nOn {result.id}, the solver's standard error ended with:", *quoted, ""]
    return []


@command("udbench compare my-run other-run udbench-search -o tables")
def compare(
    runs: Annotated[
        list[str],
        typer.Argument(metavar="RUN...", help="Runs' folders, leaderboard entries by name, or `published` for fffs."),
    ],
    output: Annotated[
        Path | None, typer.Option("-o", "--output", metavar="DIR", help="Write tables and plots here.")
    ] = None,
    target: Annotated[float, typer.Option(help="The shortfall that counts as reaching the target.")] = DEFAULT_TARGET,
    folder: Annotated[Path | None, typer.Option("--leaderboard", metavar="DIR", help="Where the entries are.")] = None,
    mirror: Mirror = None,
    overwrite: Overwrite = False,
) -> Answer:
    """Compare solvers on the instances that they have in common: shortfall, wins, gaps, and time to close."""
    from udbench.leaderboard.contenders import contenders

    comparison = Comparison(contenders(runs, folder, mirror), target)

    headline = f"{plural(len(comparison.ids), 'instance')} in common"
    if comparison.left_out:
        headline += f", and {comparison.left_out} left out"
    parts = [f"{headline}. The target is a shortfall of at most {target * 100:g}%."]
    if comparison.notes:
        parts.append("\n".join(printable(note) for note in comparison.notes))
    for name, rows in shown_tables(comparison).items():
        if len(rows) <= _LONGEST_TABLE:
            parts.append(f"{comparison.titles[name]}\n{table(for_people(rows))}")
        else:
            parts.append(f"{comparison.titles[name]}: {len(rows)} rows, which -o writes")

    files = []
    if output:
        from udbench.runs.paper import write_comparison

        files = write_comparison(comparison, output, overwrite=overwrite)
        parts.append(f"Wrote the tables as CSV and LaTeX, and the plots as PDF and SVG, in {output}")

    data = {
        **comparison.tables(),
        "notes": comparison.notes,
        "target": target,
        "left_out": comparison.left_out,
        "files": [str(file) for file in files],
        "without_reference": comparison.without_reference,
    }
    return Answer(data, "\n\n".join(parts))


@command("udbench examples")
def examples(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]")] = Path("examples"), overwrite: Overwrite = False
) -> Answer:
    """Write out the example solvers, the plain checker of certificates, and a reader in C."""
    files = {path.name: read_bytes(path) for path in sorted(shipped("examples").glob("[!.]*")) if path.is_file()}
    OutputFolder(folder, "examples", overwrite=overwrite).write_all(files)
    paths = [str(folder / name) for name in files]
    return Answer({"files": paths}, "\n".join(paths))
