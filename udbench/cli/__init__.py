"""The command line: one module for each group of commands, which parse, call and print."""

from udbench.cli import baselines, catalog, instances, leaderboard, runs, solving, validating
from udbench.cli.app import app

__all__ = ["baselines", "catalog", "instances", "leaderboard", "runs", "solving", "validating"]  # they fill the app


def main() -> None:
    app(prog_name="udbench")
