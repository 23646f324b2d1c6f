"""generate, convert, info."""

import math
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
import typer

from udbench import generators
from udbench.catalog.baselines import kept_certificate, read_baseline, standing
from udbench.catalog.manifest import catalog
from udbench.cli.app import Overwrite, Report, command
from udbench.cli.display import facts, printable, table
from udbench.cli.models import Bidders, Items, Model, Policy, Size, with_model_options
from udbench.core.features import features_in_words
from udbench.core.numbers import percent, show
from udbench.formats.instances.writing import INSTANCE, write_instance
from udbench.formats.outputs import Output, check_outputs
from udbench.formats.records import plain
from udbench.objects.instance import Instance
from udbench.objects.rules import in_words

_NAMES_SHOWN, _ITEMS_SHOWN, _RULES_SHOWN = 5, 60, 40


def _summary(instance: Instance) -> dict[str, Any]:
    summary = {name: getattr(instance, name) for name in ("bidders", "items", "valuations", "decimals", "sha256")}
    return summary | ({"terms": features_in_words(instance.features)} if instance.features else {})


def _written(instance: Instance, path: Path, matrix: bool = False, kind: str | None = None) -> Report:
    write_instance(path, instance, matrix=matrix, suffix=kind and f".{kind}")
    data = {"path": str(path), **_summary(instance), "read_as": instance.metadata.get("read_as")}
    return Report(data, facts(**data))


@command("udbench generate popularity --size 500 --seed 1 -o market.h5", writes={"output": INSTANCE})
@with_model_options
def generate(
    model: Model,
    size: Size = None,
    bidders: Bidders = None,
    items: Items = None,
    seed: Annotated[int, typer.Option(help="The same seed gives the same instance everywhere.")] = 0,
    output: Annotated[Path | None, typer.Option("-o", "--output", help="Default: MODEL-SIZE-SEED.h5.")] = None,
    policy: Policy = None,
    overwrite: Overwrite = False,
    **parameters: Any,
) -> Report:
    """Draw an instance from a market model. Small seeds give the benchmark's own: to train on, see `dataset`."""
    path = output or Path(f"{model}-{size or f'{bidders}x{items}'}-{seed}.h5")
    check_outputs([Output(path, INSTANCE)], overwrite=overwrite)
    given = {name: value for name, value in parameters.items() if value is not None}
    return _written(
        generators.generate(model, size, bidders=bidders, items=items, seed=seed, policy=policy, **given), path
    )


@command("udbench convert v1/popularity-50-0 -o market.csv", writes={"output": INSTANCE})
def convert(
    instance: Instance,
    output: Annotated[Path, typer.Option("-o", "--output", help="A name that ends in .h5, .txt, .csv or .xlsx, or -.")],
    matrix: Annotated[
        bool, typer.Option("--matrix", help="Write CSV as a matrix, with a row for each bidder.")
    ] = False,
    kind: Annotated[
        Literal["h5", "txt", "csv", "xlsx"] | None,
        typer.Option("--format", help="Default: by the name's suffix, and txt for -."),
    ] = None,
) -> Report:
    """Write an instance in another format."""
    return _written(instance, output, matrix, kind)


@command("udbench info v1/popularity-100-0")
def info(instance: Instance) -> Report:
    """Show an instance's sizes, each item's valuations, its rules, origin and baseline."""
    data = {"id": instance.metadata.get("id"), **_summary(instance)}
    shown = dict(data)
    degrees = {"bidder": np.diff(instance.start), "item": np.bincount(instance.item, minlength=instance.items)}
    for side, degree in degrees.items():
        least, mean, most = int(degree.min()), round(float(degree.mean()), 2), int(degree.max())
        data[f"{side}_degree"] = {"min": least, "mean": mean, "max": most}
        shown[f"{side}_degree"] = f"{least} to {most}, mean {mean}"
    data["read_as"] = instance.metadata.get("read_as")
    data["metadata"] = dict(instance.metadata)
    for key, value in instance.metadata.items():
        shown[key] = _describe(key, value)
    if entry := catalog().find(instance.sha256):
        baseline = read_baseline(entry)
        data |= standing(entry, baseline)
        if baseline:
            data["baseline"] = {key: value for key, value in plain(baseline).items() if key != "prices"}
            certificate = kept_certificate(entry, baseline)
            data["certificate"] = certificate and str(certificate)
            data["prove_seconds"] = baseline.prove_seconds
            shown |= {
                "best_profit": baseline.profit,
                "upper_bound": f"{show(baseline.upper_bound)} ({baseline.bound_source})",
                "certified_bound": baseline.certified.value,
                "gap": percent(baseline.gap),
                "status": baseline.status,
                "certificate": data["certificate"],
                "proof": f"`udbench prove {entry.id}` takes about {math.ceil(baseline.prove_seconds)} s",
            }
        if published := entry.published:
            shown["published"] = f"profit {show(published.profit)}, bound {show(published.upper_bound)}"
    data["by_item"] = by_item = _by_item(instance)
    text = f"{facts(**shown)}\n\n{table([list(by_item[0]), *(list(row.values()) for row in by_item[:_ITEMS_SHOWN])])}"
    text += f"\nand {instance.items - _ITEMS_SHOWN:,} more, which --json lists" * (instance.items > _ITEMS_SHOWN)
    if rules := in_words(instance):
        data |= {"rules": instance.rules, "rules_in_words": rules}
        more = [f"and {len(rules) - _RULES_SHOWN} more, which --json lists"] * (len(rules) > _RULES_SHOWN)
        text += "\n\nrules" + "".join(f"\n  {printable(line)}" for line in rules[:_RULES_SHOWN] + more)
    return Report(data, text)


def _by_item(instance: Instance) -> list[dict[str, Any]]:
    """Of its positive valuations. The other bidders count as blanks."""
    ticks, counts = (
        instance.ticks[np.lexsort((instance.ticks, instance.item))],
        np.bincount(instance.item, minlength=instance.items),
    )
    rows = []
    for name, count, end in zip(instance.labels("item"), counts.tolist(), counts.cumsum().tolist(), strict=True):
        own, figures = ticks[end - count : end], dict.fromkeys(("least", "median", "highest"))
        if count:
            median = instance.money(own[count // 2] + own[(count - 1) // 2]) / 2
            figures = {"least": instance.money(own[0]), "median": median, "highest": instance.money(own[-1])}
        rows.append({"item": name, **figures, "blanks": instance.bidders - count})
    return rows


def _describe(key: str, value: Any) -> Any:
    if key.endswith(("_names", "_prices", "_sheet")) and isinstance(value, list):
        return ", ".join(map(str, value[:_NAMES_SHOWN])) + ", ..." * (len(value) > _NAMES_SHOWN)
    return _describe_recipe(value) if key == "generator" and isinstance(value, dict) else value


def _describe_recipe(recipe: dict[str, Any]) -> str:
    parameters = recipe.get("parameters")
    flat = {**recipe, **parameters} if isinstance(parameters, dict) else recipe
    return ", ".join(f"{key} {value}" for key, value in flat.items() if key not in ("parameters", "bidders", "items"))
