"""Tables for standard output, and progress for standard error."""

import sys
import textwrap
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from fractions import Fraction
from pathlib import Path

from udbench.core.errors import plural
from udbench.core.features import features_in_words
from udbench.core.numbers import show
from udbench.core.terms import Side
from udbench.formats.printing import printable
from udbench.objects.instance import Instance

_PRICES_SHOWN = 60
_WITHHELD_SHOWN = 10  # of a product line
_NAMES_SHOWN = 3
_LONGEST_NAME = 30  # characters
_TEXT_WIDTH = 100  # characters
_QUIET_SECONDS = 5.0  # between two lines of progress, where they cannot overwrite each other


def cell(value: object) -> str:
    """Return a value as a table shows it, with every digit of an exact number, and a dash for None."""
    if value is None:
        return "-"
    if isinstance(value, Fraction):
        return show(value)
    return printable(str(value))


def paragraph(text: str) -> str:
    """Return the text broken into lines."""
    return textwrap.fill(text, _TEXT_WIDTH)


def optional_path(path: Path | None) -> str | None:
    """Return a path as JSON has it."""
    return None if path is None else str(path)


def what_was_read(instance: Instance) -> str:
    """Return the line that tells the user how a file was understood."""
    line = f"read {_counted(instance, 'bidder')} and {_counted(instance, 'item')}"
    if instance.features:
        line += f", with {features_in_words(instance.features)}"
    return printable(f"{line}, as {instance.metadata['read_as']}")


def _counted(instance: Instance, side: Side) -> str:
    """Return how many bidders or items there are, with the first few names."""
    count = plural(instance.count(side), side)
    names = instance.names(side)
    if not names:
        return count

    shown = [name[:_LONGEST_NAME] for name in names[:_NAMES_SHOWN]]
    if len(names) > _NAMES_SHOWN:
        shown.append("...")
    return f"{count} ({', '.join(shown)})"


def facts(**values: object) -> str:
    """Return a line with the name and the value of each fact, leaving out those that are None."""
    return table([(name.replace("_", " "), value) for name, value in values.items() if value is not None])


def table(rows: Sequence[Sequence[object]]) -> str:
    """Return the rows as text in aligned columns."""
    cells = [[cell(value) for value in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)


def short_table(header: Sequence[object], rows: Sequence[Sequence[object]], most: int, where: str) -> str:
    """Return a table of the first rows. A last line counts the others, and says `where` they are: "-o writes"."""
    return table([header, *rows[:most]]) + about_the_rest(len(rows) - most, where)


def about_the_rest(rows: int, where: str) -> str:
    """Return a last line for a table that leaves out so many rows, or nothing if it leaves out none."""
    return f"\nand {rows:,} more, which {where}" if rows > 0 else ""


def price_table(instance: Instance, prices: Sequence[object]) -> str:
    """Return a table of the first items with their prices.

    A product line may have thousands of items and few on sale. So where many are withheld, they are only counted.
    """
    rows = list(zip(instance.labels("item"), prices, strict=True))
    on_sale = [(name, price) for name, price in rows if price is not None]
    withheld = len(rows) - len(on_sale)

    if instance.is_product_line and withheld > _WITHHELD_SHOWN:
        text = short_table(("item", "price"), on_sale, _PRICES_SHOWN, "-o writes")
        return f"{text}\n{withheld:,} items are withheld."

    rows = [(name, "withheld" if price is None else price) for name, price in rows]
    return short_table(("item", "price"), rows, _PRICES_SHOWN, "-o writes")


@contextmanager
def live_line() -> Iterator[Callable[[str], None]]:
    """Yield a function that shows a line of progress.

    On a terminal each line overwrites the last. Elsewhere, as in a log, one is printed now and then.
    """
    if sys.stderr.isatty():
        from rich.console import Console
        from rich.text import Text

        with Console(stderr=True).status("") as status:
            yield lambda text: status.update(Text(text))
        return

    due = time.monotonic() + 1

    def print_if_due(text: str) -> None:
        nonlocal due
        if time.monotonic() >= due:
            due = time.monotonic() + _QUIET_SECONDS
            print(text, file=sys.stderr, flush=True)

    yield print_if_due


@contextmanager
def counting(total: int | None) -> Iterator[Callable[[str], None]]:
    """Yield a function to call with the name of each thing that is done. It shows how many are."""
    done = 0
    with live_line() as show_line:

        def advance(name: str) -> None:
            nonlocal done
            done += 1
            show_line(f"{done}/{total}  {name}" if total else f"{done} done  {name}")

        yield advance
