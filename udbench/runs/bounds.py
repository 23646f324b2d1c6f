"""The upper bounds that a solver states: reading their lines, and telling the true ones from the false.

docs/submitting.md explains them under "Upper bounds". A run stores every bound, as a better profit may turn up later
and show that the tightest is false.
"""

from collections.abc import Iterable
from fractions import Fraction
from typing import NamedTuple

from udbench.core.errors import InputError, quote
from udbench.core.market import Market
from udbench.core.numbers import show, to_fraction
from udbench.runs.records import StatedBound
from udbench.solvers.mip.job import Job
from udbench.solvers.mip.reference import raised_for_safety

BOUND = "bound"  # the first word of a line that states a bound
CERTIFIED = "certified"  # that of a built-in method's last line, with the bound that the checker has verified

# A MIP solver that has no bound yet writes one of these words, or a number such as 1e20.
_INFINITE_WORDS = ("inf", "infinity")
_INFINITE = 10**19


class BoundReader:
    """Keeps each bound among a solver's lines, with the moment at which it was first stated."""

    def __init__(self, market: Market, is_built_in: bool) -> None:
        self._job = Job(market)
        self._is_built_in = is_built_in
        self._seconds_by_bound: dict[Fraction, float] = {}
        self._certified: Fraction | None = None

    def takes(self, line: str) -> bool:
        """Say whether a line that is not blank is about a bound. Only a built-in method can say that one is proved."""
        first_word = line.split(maxsplit=1)[0]
        return first_word == BOUND or (first_word == CERTIFIED and self._is_built_in)

    def read(self, seconds: float, line: str) -> None:
        """Keep the bound on a line. Raises InputError if it has anything but one number."""
        first_word, *numbers = line.split()
        if len(numbers) != 1:
            raise InputError(f"expected one number after the word {first_word}")

        # A built-in method's bounds are exact, or have been given their tolerance already.
        bound = to_fraction(numbers[0]) if self._is_built_in else with_tolerance(numbers[0], self._job)
        if bound is None:
            return

        self._seconds_by_bound.setdefault(bound, round(seconds, 4))
        if first_word == CERTIFIED:
            self._certified = bound

    def bounds(self) -> list[StatedBound]:
        """Return the bounds in the order of their lines. A certificate of one bound also proves all that are looser."""
        bounds = []
        for bound, seconds in self._seconds_by_bound.items():
            is_certified = self._certified is not None and bound >= self._certified
            bounds.append(StatedBound(seconds=seconds, bound=bound, certified=is_certified))
        return bounds


def with_tolerance(number: str, job: Job) -> Fraction | None:
    """Return a bound that a solver has written, raised as a MIP solver's is on that job. An infinite one gives None.

    Raises InputError if it is no number.
    """
    if number.lower().lstrip("+-") in _INFINITE_WORDS:
        return None

    bound = _to_number(number)
    if abs(bound) >= _INFINITE:
        return None
    return raised_for_safety(float(bound * job.market.unit), job)


def _to_number(text: str) -> Fraction:
    """Return a decimal, or a ratio such as 5001/2, which is how Python prints udbench's own exact bounds."""
    numerator, slash, denominator = text.partition("/")
    if not slash:
        return to_fraction(text)

    divisor = to_fraction(denominator)
    if divisor == 0:
        raise InputError(f"{quote(text)} divides by zero")
    return to_fraction(numerator) / divisor


class JudgedBounds(NamedTuple):
    """What is left of a solver's bounds on one instance, once they are held against the best known profit."""

    steps: list[StatedBound]  # each true bound that was tighter than those before it
    false_bound: Fraction | None  # the lowest of those that are below that profit

    @property
    def upper_bound(self) -> Fraction | None:
        """The tightest true bound, if there is any."""
        return self.steps[-1].bound if self.steps else None

    @property
    def is_certified(self) -> bool:
        """Whether udbench's checker has verified the tightest true bound."""
        return bool(self.steps) and self.steps[-1].certified


def judge_bounds(bounds: Iterable[StatedBound], known_profit: Fraction | None) -> JudgedBounds:
    """Set apart the bounds that a known profit shows to be false, and keep those others that were improvements."""
    steps: list[StatedBound] = []
    false_bounds = []
    for stated in bounds:
        if known_profit is not None and stated.bound < known_profit:
            false_bounds.append(stated.bound)
        elif not steps or stated.bound < steps[-1].bound:
            steps.append(stated)
        elif stated.bound == steps[-1].bound and stated.certified:
            steps[-1] = steps[-1].model_copy(update={"certified": True})
    return JudgedBounds(steps, min(false_bounds, default=None))


def why_false(bound: Fraction, known_profit: Fraction) -> str:
    """Return the words that name a false bound."""
    return f"the bound {show(bound)} is false, as a profit of {show(known_profit)} is known"
