"""The command `prove`, and the commands `baselines update`, `check` and `report`."""

from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from udbench.baselines import campaign, proving
from udbench.baselines.audit import audit
from udbench.catalog.archives import from_archives
from udbench.catalog.baselines import Baseline, read_record
from udbench.catalog.manifest import Entry, Member, catalog
from udbench.cli.answers import FAILED, REJECTED, Answer
from udbench.cli.app import app, command, group
from udbench.cli.display import counting, optional_path, table
from udbench.cli.options import CORES, Jobs, Overwrite, Scheduler, Set
from udbench.cli.reading import Mirror
from udbench.core.errors import UsageError, plural
from udbench.core.numbers import percent
from udbench.formats.folders import OutputFolder
from udbench.runs.workers import outcomes

_FEW_BASELINES = 50  # which one process checks sooner than several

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
) -> Answer:
    """Prove the stored upper bounds again, and write their certificates. Running it again resumes."""
    if time_limit is not None and not time_limit > 0:
        raise UsageError(f"the time limit must be positive, found {time_limit}")
    entries = catalog().select(names)
    target = OutputFolder(folder, "certificates", overwrite=overwrite)

    by_id = {}
    with from_archives(entries, mirror), counting(len(entries)) as advance:
        finished = proving.prove(entries, target, time_limit=time_limit, jobs=jobs, scheduler=scheduler, mirror=mirror)
        for proof in finished:
            by_id[proof.id] = proof
            advance(proof.id)
    proofs = [by_id[entry.id] for entry in entries]

    reached = sum(proof.reached for proof in proofs)
    lines = [
        _table_of_proofs(proofs),
        f"{reached} of {plural(len(proofs), 'bound')} proved. The certificates are in {folder}",
    ]
    if reached < len(proofs):
        lines.append("For the others, run this again with a longer --time-limit.")
    for proof in proofs:
        if proof.better_solution:
            lines.append(f"{proof.better_solution} beats the stored solution. Please submit it.")

    exit_code = FAILED if reached < len(proofs) else 0
    return Answer([_proof_keys(proof) for proof in proofs], "\n".join(lines), exit_code)


def _table_of_proofs(proofs: list[proving.Proved]) -> str:
    rows: list[list[object]] = [["id", "stored bound", "proved", "reached", "seconds"]]
    for proof in proofs:
        reached = "yes" if proof.reached else "no"
        seconds = "kept" if proof.reused else proof.seconds
        rows.append([proof.id, proof.stored_bound, proof.upper_bound, reached, seconds])
    return table(rows)


def _proof_keys(proof: proving.Proved) -> dict[str, Any]:
    return vars(proof) | {
        "path": str(proof.path),
        "better_solution": optional_path(proof.better_solution),
        "reached": proof.reached,
    }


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
) -> Answer:
    """Solve a set from its stored solutions, and keep whatever is better. Running it again resumes."""
    entries = catalog().select(names)
    if any(isinstance(entry, Member) for entry in entries):
        raise UsageError(
            "a dataset's labels never change. `udbench run` solves its instances again, and keeps the results"
        )
    if take_from:
        from udbench.leaderboard.adoption import adopt_records

        taken = adopt_records(take_from, entries, mirror)
        return Answer({"updated": taken, "refused": []}, f"Took over {plural(len(taken), 'record')}")

    followed = [entry.id for entry in entries if campaign.follow_kept_certificate(entry, mirror)]

    budget = campaign.Budget(
        least_seconds=time_limit, seconds_per_bidder=ms_per_bidder / 1000, seed=seed, gap=gap, from_scratch=from_scratch
    )
    due = [entry for entry in entries if _is_due(entry, read_record(entry), budget, near)]
    target = OutputFolder(folder, "certificates", overwrite=overwrite) if folder else None

    updated = []
    refused = []
    with from_archives(due, mirror), counting(len(due)) as advance:
        for outcome in campaign.update(due, budget, jobs=jobs, scheduler=scheduler, mirror=mirror, folder=target):
            if isinstance(outcome, Baseline):
                updated.append(outcome.id)
                advance(f"{outcome.id}  gap {percent(outcome.gap)}")
            else:
                refused.append(str(outcome))
                advance(str(outcome))

    summary = f"Solved {plural(len(updated), 'instance')}; {len(entries) - len(due)} needed nothing"
    notes = [f"{id}: the record now says what its kept certificate proves" for id in followed]
    updated += [id for id in followed if id not in updated]
    exit_code = REJECTED if refused else 0
    return Answer({"updated": updated, "refused": refused}, "\n".join([*notes, *refused, summary]), exit_code)


def _is_due(entry: Entry, baseline: Baseline | None, budget: campaign.Budget, near: float | None) -> bool:
    """Say whether `update` is to solve this instance."""
    if baseline is not None and near is not None:
        is_behind = entry.published is not None and baseline.profit < entry.published.least_profit
        is_near = baseline.gap is not None and baseline.gap <= Fraction(near)
        if not (is_behind or is_near):
            return False
    return not budget.is_spent_on(entry, baseline)


@command("udbench baselines check v1/starter", parent=baselines)
def check(names: Set = "v1", mirror: Mirror = None, jobs: Jobs = CORES) -> Answer:
    """Score every stored solution again, verify the kept certificates, and check that no profit exceeds a bound."""
    entries = catalog().select(names)
    processes = jobs if len(entries) > _FEW_BASELINES else 1

    faults = []
    with from_archives(entries, mirror), counting(len(entries)) as advance:
        audits = (partial(audit, entry, mirror) for entry in entries)
        for found in outcomes(audits, processes):
            faults += found
            advance("")
    faults.sort()

    summary = f"{plural(len(entries), 'baseline')} checked, {plural(len(faults), 'fault')}"
    data = {"valid": not faults, "checked": len(entries), "faults": faults}
    return Answer(data, "\n".join([*faults, summary]), REJECTED if faults else 0)


@command("udbench baselines report README.md docs/baselines.md", parent=baselines)
def report(
    files: Annotated[
        list[Path] | None, typer.Argument(metavar="[FILE]...", help="Markdown files whose marked tables to rewrite.")
    ] = None,
) -> Answer:
    """Print the tables of the baselines, or write them into the docs."""
    from udbench.baselines.report import against_published, rewrite, tables

    by_name = tables()
    for file in files or []:
        rewrite(file, by_name)

    text = f"Rewrote {', '.join(map(str, files))}" if files else "\n\n".join(by_name.values())
    return Answer({"against_published": against_published(), "tables": by_name}, text)
