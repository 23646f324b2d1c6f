"""Checking a baseline record against its instance and against the published figures."""

import hashlib

from udbench.catalog.baselines import AnyBaseline, Baseline, due_certificate, read_baseline
from udbench.catalog.manifest import Entry
from udbench.catalog.store import obtain
from udbench.core.certificate.checker import verify
from udbench.core.errors import InputError, RejectedError, naming
from udbench.core.numbers import show
from udbench.formats.certificates import parse_certificate
from udbench.formats.files import read_bytes
from udbench.formats.price_lines import parse_price_line
from udbench.objects.instance import Instance
from udbench.objects.solution import Solution


def contradictions(entry: Entry, baseline: AnyBaseline) -> list[str]:
    """Return a sentence for each profit, the record's or the published one, that is above a bound."""
    profit = baseline.profit
    bound = baseline.upper_bound
    published = entry.published

    faults = []
    if profit > bound:
        faults.append(f"the profit {show(profit)} is above the bound {show(bound)}")
    if published and bound < published.least_profit:
        faults.append(f"the bound {show(bound)} is below the published profit {show(published.profit)}")
    if published and profit > published.most_bound:
        faults.append(f"the profit {show(profit)} is above the published bound {show(published.upper_bound)}")
    return faults


def audit(entry: Entry, mirror: str | None = None) -> list[str]:
    """Return what is wrong with an entry's record. Its solution is scored again, and a kept certificate verified."""
    try:
        baseline = read_baseline(entry)
        faults = _faults(entry, baseline, mirror) if baseline else ["it has no baseline"]
    except (InputError, RejectedError) as error:
        faults = [str(error)]
    return [f"{entry.id}: {fault}" for fault in faults]


def _faults(entry: Entry, baseline: AnyBaseline, mirror: str | None) -> list[str]:
    instance = obtain(entry, mirror)
    faults = contradictions(entry, baseline)

    solution = Solution(parse_price_line(baseline.prices), instance=baseline.id, sha256=baseline.sha256)
    profit = solution.profit_on(instance)
    if profit != baseline.profit:
        faults.append(f"the stored prices earn {show(profit)}, not {show(baseline.profit)}")
    if isinstance(baseline, Baseline):  # A label's certificate is not kept.
        faults += _faults_of_certificate(entry, baseline, instance)
    return faults


def _faults_of_certificate(entry: Entry, baseline: Baseline, instance: Instance) -> list[str]:
    path = due_certificate(entry, baseline)
    if path is None:
        return []
    with naming(path):
        content = read_bytes(path)
        proved = verify(instance, parse_certificate(content))

    faults = []
    if hashlib.sha256(content).hexdigest() != baseline.certified.certificate_sha256:
        faults.append("the certificate does not have the recorded hash")
    if proved != baseline.upper_bound:
        faults.append(f"the certificate proves {show(proved)}, not {show(baseline.upper_bound)}")

    if faults and proved <= baseline.upper_bound:
        return [f"{', and '.join(faults)}. `udbench baselines update {entry.id}` mends the record"]
    return faults
