"""Write the stored results into the docs' tables, measuring nothing. With --check, only say whether they are there."""

import sys
from pathlib import Path

import agreement
import bounds
import engine
import formulations
import holdout
import markets
import rules
import speed
from harness import table_of

from udbench.baselines.report import filled

parts = agreement.PARTS | bounds.PARTS | engine.PARTS | formulations.PARTS | markets.PARTS
parts |= holdout.PARTS | rules.PARTS | speed.PARTS
tables = {name: table_of(part, 0) for name, part in parts.items()}
for page in (Path(__file__).parent.parent / "docs").glob("*.md"):
    text = page.read_text("utf-8")
    if filled(text, tables) != text:
        if "--check" in sys.argv:
            sys.exit(f"{page} is out of date")
        page.write_text(filled(text, tables), "utf-8")
