"""Tables for standard output, and progress for standard error."""

import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from fractions import Fraction

from udbench.core.errors import plural
from udbench.core.features import features_in_words
from udbench.core.numbers import show
from udbench.objects.instance import Instance

_LISTED = 60  # prices
_QUIET_SECONDS = 5.0  # between two lines of progress, where they cannot overwrite each other


def cell(value: object) -> str:
    return "-" if value is None else show(value) if isinstance(value, Fraction) else printable(str(value))


def printable(text: str) -> str:
    """A name may have line breaks, or a terminal's control codes."""
    return text if text.isprintable() else "".join(sign if sign.isprintable() else " " for sign in text)


def what_was_read(instance: Instance) -> str:
    sides = []
    for noun, count, names in (
        ("bidder", instance.bidders, instance.names("bidder")),
        ("item", instance.items, instance.names("item")),
    ):
        first = f" ({', '.join(name[:30] for name in names[:3])}{', ...' * (count > 3)})" if names else ""
        sides.append(plural(count, noun) + first)
    terms = f", with {features_in_words(instance.features)}" if instance.features else ""
    return printable(f"read {' and '.join(sides)}{terms}, as {instance.metadata['read_as']}")


def facts(**values: object) -> str:
    """One `name  value` a line, leaving out what is None."""
    return table([(name.replace("_", " "), value) for name, value in values.items() if value is not None])


def table(rows: Sequence[Sequence[object]]) -> str:
    cells = [[cell(value) for value in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)


def price_table(names: Sequence[str], prices: Sequence[object]) -> str:
    rows = [(name, "withheld" if price is None else price) for name, price in zip(names, prices, strict=True)]
    more = f"\nand {len(rows) - _LISTED} more, which -o writes" * (len(rows) > _LISTED)
    return table([("item", "price"), *rows[:_LISTED]]) + more


@contextmanager
def live_line() -> Iterator[Callable[[str], None]]:
    """A line that overwrites itself on a terminal. Elsewhere, one is printed now and then."""
    if sys.stderr.isatty():
        from rich.console import Console
        from rich.text import Text

        with Console(stderr=True).status("") as status:
            yield lambda text: status.update(Text(text))
        return
    due = time.monotonic() + 1

    def tell(text: str) -> None:
        nonlocal due
        if time.monotonic() >= due:
            due = time.monotonic() + _QUIET_SECONDS
            print(text, file=sys.stderr, flush=True)

    yield tell


@contextmanager
def counting(total: int | None) -> Iterator[Callable[[str], None]]:
    """Call it with the name of each thing that is done."""
    done = 0
    with live_line() as tell:

        def advance(name: str) -> None:
            nonlocal done
            done += 1
            tell(f"{done}/{total}  {name}" if total else f"{done} done  {name}")

        yield advance
