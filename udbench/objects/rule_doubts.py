"""Price rules that can be read, but most likely do not say what their author meant. Each check stops and asks."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from udbench.core.errors import InputError
from udbench.core.numbers import show

_AFTER_A_COMMA = range(10, 1000)  # the 49 of 2,49, and the 299 of 1,299


def check_ending(ending: Fraction, step: Fraction) -> None:
    """Refuse an ending that is a multiple of the step, or a whole number past it, as 99 for 0.99 is.

    An ending below the step passes, and so does one such as 4.99 with a step of 1, which can only mean 0.99.
    """
    remainder = ending % step
    if ending < step or (remainder and ending.denominator > 1):
        return

    allowed = ", ".join(show(remainder + count * step) for count in range(1, 4))
    if ending.denominator == 1 and ending / 100 < step:
        advice = f"For prices that end in {show(ending)} cents, write ending = {show(ending / 100)}"
    else:
        advice = "For prices with that ending, make the step larger than it"
    raise InputError(
        f"ending = {show(ending)} with step = {show(step)} would allow {allowed} and so on. "
        f"{advice}. If those prices are meant, write ending = {show(remainder)}"
    )


def check_points(points: Sequence[Any]) -> None:
    """Refuse whole numbers that go up and down as the halves of 2,49 and 2,99 do."""
    if len(points) % 2 or not all(type(point) is int for point in points):
        return
    is_in_order = list(points) in (sorted(points), sorted(points, reverse=True))
    if is_in_order or not all(point in _AFTER_A_COMMA for point in points[1::2]):
        return

    whole, rest = points[:2]
    raise InputError(
        f"{whole},{rest} may be one price with a comma in it. If so, write {whole}.{rest} or {whole}{rest}. "
        "If these are separate prices, list them from the lowest up"
    )


def check_within(share: Any) -> None:
    """Refuse a plain 1, which limits next to nothing, and may be meant as a percentage."""
    if type(share) is int and share == 1:
        raise InputError("1 is a share, so it allows any price up to twice today's. Write 0.01 for 1%, or 1.0 for 100%")


def check_order(dearer: int, cheaper: int) -> None:
    """Refuse an order of an item with itself, which says nothing or takes the item off sale."""
    if dearer == cheaper:
        raise InputError("`dearer` and `cheaper` are the same item. Name two items, or remove the order")


def check_on_sale(keys: dict[str, Any]) -> None:
    """Refuse `optional = false` for an item that has no highest price, as it could still be withheld."""
    has_highest_price = "ceiling" in keys or "points" in keys or "within" in keys
    if keys.get("optional") is False and not has_highest_price:
        raise InputError(
            "optional = false cannot keep an item on sale if its price may be as high as any. "
            "Give it a `ceiling`, or leave `optional` out"
        )
