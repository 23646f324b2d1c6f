"""The commands `dataset list`, `dataset build` and `publish`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from udbench.baselines.labelling import Wanted, build
from udbench.catalog.datasets import Dataset, overview
from udbench.catalog.labels import Split
from udbench.cli.answers import Answer
from udbench.cli.app import app, command, group
from udbench.cli.display import counting, table
from udbench.cli.models import Bidders, Items, Model, Policy, Setup, Shelf, Size, with_model_options
from udbench.cli.options import Jobs, Overwrite, Scheduler
from udbench.cli.reading import Mirror
from udbench.core.errors import UsageError, plural
from udbench.core.status import SOLVED_GAP, within
from udbench.formats.reports import for_people
from udbench.publishing import package

datasets = group("Solved markets to train models on.", "udbench dataset list")
app.add_typer(datasets, name="dataset")


@command("udbench dataset list", name="list", parent=datasets)
def list_datasets() -> Answer:
    """List udbench's datasets, with the instances in each split."""
    rows = overview()
    return Answer(rows, table(for_people(rows)))


@command(
    "udbench dataset build popularity --size 50 --count 200 --test 20 -o mine --jobs 2",
    name="build",
    parent=datasets,
)
@with_model_options
def build_dataset(
    model: Model,
    output: Annotated[Path, typer.Option("-o", "--output", metavar="DIR", help="The dataset's folder.")],
    count: Annotated[int, typer.Option(min=1, help="Instances to train on.")] = 1000,
    validation: Annotated[int, typer.Option(min=0, help="Instances to validate on.")] = 0,
    test: Annotated[int, typer.Option(min=0, help="Instances to test on.")] = 0,
    size: Size = None,
    bidders: Bidders = None,
    items: Items = None,
    seed: Annotated[int, typer.Option(help="Datasets with different seeds are drawn independently.")] = 0,
    time_limit: Annotated[float, typer.Option(metavar="SECONDS", help="For the solve of each instance.")] = 10,
    policy: Policy = None,
    shelf: Shelf = None,
    setup: Setup = None,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    overwrite: Overwrite = False,
    **parameters: Any,
) -> Answer:
    """Draw and solve instances that no benchmark has. Running it again resumes, and a higher count adds more."""
    if seed < 0:
        raise UsageError(f"the seed must be from 0 to below 10^8, found {seed}")
    arguments = {"size": size, "bidders": bidders, "items": items, **parameters}
    arguments |= {"policy": policy, "shelf": shelf, "setup": setup}
    given = {name: value for name, value in arguments.items() if value is not None}
    counts: dict[Split, int] = {"train": count, "validation": validation, "test": test}
    wanted = {split: Wanted(counts[split], given, time_limit) for split in counts if counts[split]}

    stream = seed + 1  # udbench's own datasets have stream 0
    with counting(None) as advance:
        new = build(
            output, model, wanted, stream, jobs=jobs, scheduler=scheduler, progress=advance, overwrite=overwrite
        )
    return _describe_dataset(output, new)


def _describe_dataset(folder: Path, new: int) -> Answer:
    """Return how many labels a built dataset has, of which so many are `new`."""
    splits = Dataset.named(str(folder))
    sizes = {str(dataset.split): len(dataset) for dataset in splits}
    labels = [label for dataset in splits for label in dataset.labels]
    solved = sum(within(label.profit, label.upper_bound, SOLVED_GAP) for label in labels)

    data = {"path": str(folder), **sizes, "new": new, "solved": solved}
    return Answer(data, f"{folder} has {plural(len(labels), 'label')}: {new} new, and {solved} solved to 10^-6")


@command("udbench publish v1/starter,learn/popularity-100 public")
def publish(
    names: Annotated[
        str, typer.Argument(metavar="NAMES", help="Sets and datasets, between commas. `learn` is all datasets.")
    ],
    folder: Annotated[Path, typer.Argument(metavar="DIR")],
    url: Annotated[str | None, typer.Option(help="The address at which the folder will be served.")] = None,
    creator: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Who made the dataset. Give it once for each person.")
    ] = None,
    licence: Annotated[
        str | None, typer.Option("--licence", "--license", metavar="ID", help="An SPDX id, such as CC-BY-4.0.")
    ] = None,
    title: Annotated[str | None, typer.Option(help="The title under which hubs show the dataset.")] = None,
    overwrite: Overwrite = False,
    mirror: Mirror = None,
) -> Answer:
    """Write a folder that is a mirror, a Hugging Face dataset and a Zenodo deposit. Nothing is uploaded."""
    with counting(None) as advance:
        parts, files = package.publish(
            names,
            folder,
            url=url,
            mirror=mirror,
            creators=creator or [],
            licence=licence,
            title=title,
            overwrite=overwrite,
            progress=advance,
        )

    count = sum(sum(part.counts.values()) for part in parts)
    data = {"path": str(folder), "parts": [part.name for part in parts], "instances": count, "files": files}
    return Answer(data, f"Wrote {plural(count, 'instance')} in {plural(files, 'file')} to {folder}")
