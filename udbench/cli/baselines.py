"""prove, and baselines update, check, report."""

from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from udbench.baselines import campaign, proving
from udbench.baselines.audit import audit
from udbench.catalog.archives import from_archives
from udbench.catalog.baselines import Baseline, read_baseline
from udbench.catalog.manifest import Entry, catalog
from udbench.cli.app import CORES, Jobs, Overwrite, Report, Scheduler, Set, app, command, group
from udbench.cli.display import counting, table
from udbench.cli.reading import Mirror
from udbench.core.errors import RejectedError, UsageError, plural
from udbench.core.numbers import percent
from udbench.formats.folders import OutputFolder
from udbench.runs.workers import outcomes

baselines = group("Compute, check and report the baselines.", "udbench baselines check v1/starter")
app.add_typer(baselines, name="baselines")


@command("udbench prove v1/starter --dir proofs")
def prove(
    names: Set,
    folder: Annotated[Path, typer.Option("--dir", help="Where the certificates go.")] = Path("certificates"),
    time_limit: Annotated[
        float | None,
        typer.Option(
            metavar="SECONDS", help="For each instance. Default: 10 times what `info` states, and at least 60."
        ),
    ] = None,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    mirror: Mirror = None,
    overwrite: Overwrite = False,
) -> Report:
    """Prove the stored upper bounds again, and write their certificates. Running it again resumes."""
    if time_limit is not None and not time_limit > 0:
        raise UsageError(f"the time limit must be positive, found {time_limit}")
    entries, found = catalog().select(names), {}
    target = OutputFolder(folder, "certificates", overwrite=overwrite)
    with from_archives(entries, mirror), counting(len(entries)) as advance:
        for proof in proving.prove(entries, target, time_limit, jobs, scheduler, mirror):
            found[proof.id] = proof
            advance(proof.id)
    proofs = [found[entry.id] for entry in entries]
    rows: list[tuple[object, ...]] = [("id", "stored bound", "proved", "reached", "seconds")]
    for one in proofs:
        rows.append(
            (
                one.id,
                one.stored_bound,
                one.upper_bound,
                "yes" if one.reached else "no",
                "kept" if one.reused else one.seconds,
            )
        )
    reached = sum(one.reached for one in proofs)
    lines = [table(rows), f"{reached} of {plural(len(proofs), 'bound')} proved. The certificates are in {folder}"]
    lines += ["For the others, run this again with a longer --time-limit."] * (reached < len(proofs))
    lines += [
        f"{one.better_solution} beats the stored solution. Please submit it." for one in proofs if one.better_solution
    ]
    data = [
        {key: str(value) if isinstance(value, Path) else value for key, value in vars(one).items()}
        | {"reached": one.reached}
        for one in proofs
    ]
    return Report(data, "\n".join(lines), int(reached < len(proofs)))


@command("udbench baselines update v1/core --time-limit 60 --seed 1 --jobs 2", parent=baselines)
def update(
    names: Set,
    time_limit: Annotated[float, typer.Option(metavar="SECONDS", help="The least time for an instance.")] = 20.0,
    ms_per_bidder: Annotated[
        float, typer.Option(min=0, help="The time for each bidder, if that comes to more.")
    ] = 15.0,
    seed: Annotated[int, typer.Option(help="Skip an instance that had this seed and time before.")] = 0,
    gap: Annotated[float, typer.Option(min=0, help="Stop at this gap, and skip what is within it.")] = 1e-6,
    from_scratch: Annotated[
        bool, typer.Option("--from-scratch", help="Do not start from the stored prices, which can trap the search.")
    ] = False,
    near: Annotated[
        float | None, typer.Option(metavar="GAP", help="Only those within this gap, or below their published profit.")
    ] = None,
    take_from: Annotated[
        Path | None, typer.Option("--from", metavar="DIR", help="Copy this leaderboard's records, and solve nothing.")
    ] = None,
    folder: Annotated[
        Path | None, typer.Option("--dir", metavar="DIR", help="Write the certificate of each better bound here.")
    ] = None,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    mirror: Mirror = None,
    overwrite: Overwrite = False,
) -> Report:
    """Solve a set from its stored solutions, and keep whatever is better. Running it again resumes."""
    entries = catalog().select(names)
    if take_from:
        from udbench.leaderboard.adoption import adopt_records

        taken = adopt_records(take_from, entries, mirror)
        return Report({"updated": taken, "refused": []}, f"Took over {plural(len(taken), 'record')}")
    budget = campaign.Budget(time_limit, ms_per_bidder / 1000, seed, gap, from_scratch)
    due = [entry for entry in entries if _is_due(entry, read_baseline(entry), budget, near)]
    target = OutputFolder(folder, "certificates", overwrite=overwrite) if folder else None
    updated, refused = [], []
    with from_archives(due, mirror), counting(len(due)) as advance:
        for outcome in campaign.update(due, budget, jobs, scheduler, mirror, target):
            if isinstance(outcome, Baseline):
                updated.append(outcome.id)
                advance(f"{outcome.id}  gap {percent(outcome.gap)}")
            else:
                refused.append(str(outcome))
                advance(str(outcome))
    summary = f"Solved {plural(len(updated), 'instance')}; {len(entries) - len(due)} needed nothing"
    exit_code = RejectedError.exit_code if refused else 0
    return Report({"updated": updated, "refused": refused}, "\n".join([*refused, summary]), exit_code)


def _is_due(entry: Entry, baseline: Baseline | None, budget: campaign.Budget, near: float | None) -> bool:
    if baseline is not None and near is not None:
        behind = entry.published and baseline.profit < entry.published.least_profit
        if not behind and (baseline.gap is None or baseline.gap > Fraction(near)):
            return False
    return not budget.is_spent_on(entry, baseline)


@command("udbench baselines check v1/starter", parent=baselines)
def check(names: Set = "v1", mirror: Mirror = None, jobs: Jobs = CORES) -> Report:
    """Score every stored solution again, verify the kept certificates, and check that no profit exceeds a bound."""
    entries, faults = catalog().select(names), []
    with from_archives(entries, mirror), counting(len(entries)) as advance:
        for found in outcomes((partial(audit, entry, mirror) for entry in entries), jobs if len(entries) > 50 else 1):
            faults += found
            advance("")
    summary = f"{plural(len(entries), 'baseline')} checked, {plural(len(faults), 'fault')}"
    data = {"valid": not faults, "checked": len(entries), "faults": sorted(faults)}
    return Report(data, "\n".join([*sorted(faults), summary]), RejectedError.exit_code if faults else 0)


@command("udbench baselines report README.md docs/baselines.md", parent=baselines)
def report(
    files: Annotated[
        list[Path] | None, typer.Argument(metavar="[FILE]...", help="Markdown files whose marked tables to rewrite.")
    ] = None,
) -> Report:
    """Print the tables of the baselines, or write them into the docs."""
    from udbench.baselines import report as tables

    made = tables.tables()
    for file in files or []:
        tables.rewrite(file, made)
    text = f"Rewrote {', '.join(map(str, files))}" if files else "\n\n".join(made.values())
    return Report({"against_published": tables.against_published(), "tables": made}, text)
