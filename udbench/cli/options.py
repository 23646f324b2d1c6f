"""The arguments and options that several commands take. Those for reading an instance are in `reading.py`."""

import os
from pathlib import Path
from typing import Annotated

import typer

from udbench.formats.tables.marks import Mark
from udbench.objects.order import Order

CORES = min(os.cpu_count() or 1, 8)  # the default of --jobs, where the work is light

Set = Annotated[
    str,
    typer.Argument(
        metavar="SET", help="A collection (v1), a named set (v1/small), a dataset's split, an id or a glob."
    ),
]
Jobs = Annotated[int, typer.Option("--jobs", "-j", min=1, help="Local processes to use.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Use the workers of this Dask scheduler.")]
Seed = Annotated[int, typer.Option(help="The seed of the random choices.")]
BoardFolder = Annotated[Path, typer.Option("--leaderboard", metavar="DIR", help="The folder of the submissions.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON document, with exact numbers.")]
Overwrite = Annotated[
    bool, typer.Option("--overwrite", help="Also replace files that udbench did not write, or of another kind.")
]

InstanceOutput = Annotated[
    Path, typer.Option("-o", "--output", help="A name that ends in .h5, .txt, .csv or .xlsx, or -.")
]
RulesFile = Annotated[Path | None, typer.Option(metavar="FILE", help="Price rules, in TOML or JSON.")]

SolutionPath = Annotated[
    Path, typer.Argument(metavar="SOLUTION", help="JSON, a table or list of prices, a MIP solver's solution, or -.")
]
SolutionFirstId = Annotated[
    int | None, typer.Option(min=0, max=1, help="Whether the solution's ids count from 0 or 1.")
]
SolutionMark = Annotated[Mark | None, typer.Option(help="Whether a price of 1,200 is 1.2 (,) or 1200 (.).")]
SolutionOrder = Annotated[
    Order | None, typer.Option(help="Whether a bare list of prices goes as the sheet's columns do, or by the ids.")
]
SolutionOutput = Annotated[
    Path | None, typer.Option("-o", "--output", help="Write the solution: .json, .csv, .xlsx or .txt.")
]
