"""A bidder may answer more than once: for one item in a log, or in several rows of a matrix."""

from collections.abc import Sequence
from fractions import Fraction

from udbench.core.errors import InputError, naming, warn
from udbench.core.limits import MAX_DECIMALS
from udbench.core.numbers import decimal_places, show, to_fraction, to_ratio
from udbench.formats.options import ReadOptions
from udbench.formats.questions import Reply

REPEATED = [Reply(f"take the {way} of repeated answers", {"--repeated": way}) for way in ("mean", "first", "last")]

_MEAN_DECIMALS = 6  # of a mean that has no last one, unless --decimals says


def are_equal(first: str, second: str) -> bool:
    """Return whether two cells are the same, or are the same number, as 8 and 8.0 are."""
    try:
        return first == second or to_ratio(first) == to_ratio(second)
    except InputError:
        return False


class Averager:
    """Takes exact means, and counts those that it has to round."""

    def __init__(self, options: ReadOptions) -> None:
        self._may_round = options.decimals is None
        self._rounded = 0

    def mean(self, numbers: Sequence[str], place: str, *, must_fit_ticks: bool = True) -> str:
        """Return the mean of the answers that were given, or an empty text if there are none.

        Unless it `must_fit_ticks`, a mean that has no last decimal keeps twenty digits, however small it is.
        """
        given = list(filter(None, numbers))
        if all(are_equal(number, given[0]) for number in given):
            return given[0] if given else ""

        with naming(place):
            mean = sum((to_fraction(number) for number in given), Fraction(0)) / len(given)
        places = decimal_places(mean.denominator)
        is_too_long = must_fit_ticks and (places is None or places > MAX_DECIMALS)
        if is_too_long and self._may_round:
            self._rounded += 1
            mean = round(mean, _MEAN_DECIMALS)
        return show(mean)

    def tell(self) -> None:
        """Warn if any mean was rounded."""
        if self._rounded:
            warn(
                f"{self._rounded} of the means are rounded to {_MEAN_DECIMALS} decimals. "
                "--decimals N rounds to another number"
            )
