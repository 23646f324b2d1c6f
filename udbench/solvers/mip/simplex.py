"""The simplex method in exact fractions, for a start that is nearly feasible and nearly optimal.

The unknowns are free, and each condition says that a linear expression, its slack, is at least 0. Bland's rule, which
always takes the variable with the lowest number, keeps the method from cycling.
"""

from collections.abc import Sequence
from fractions import Fraction

from udbench.solvers.mip.linear import Linear

_OBJECTIVE = -1  # its number among the variables


class ClashError(Exception):
    """No point keeps all conditions. `conditions` has the positions of some that cannot hold together."""

    def __init__(self, conditions: list[int]) -> None:
        super().__init__(conditions)
        self.conditions = conditions


def maximise(objective: Linear, slacks: Sequence[Linear], start: list[Fraction]) -> list[Fraction]:
    """Return a point of greatest objective at which no slack is negative, or raise ClashError.

    An unknown keeps its start unless a condition or the objective moves it. If the objective has no greatest value,
    the point is only feasible.
    """
    tableau = _Tableau(objective, slacks, start)
    tableau.make_feasible()
    tableau.improve()
    return [tableau.value[unknown] for unknown in range(len(start))]


class _Tableau:
    """The simplex tableau, with sparse rows.

    Its variables are the unknowns, followed by the slacks. A slack that is not basic is 0.
    `rows[basic][other]` is how much a basic variable changes as one that is not basic rises by 1.
    """

    def __init__(self, objective: Linear, slacks: Sequence[Linear], start: list[Fraction]) -> None:
        self.first_slack = len(start)
        self.value = dict(enumerate(start))
        self.rows: dict[int, dict[int, Fraction]] = {}
        for basic, expression in [(_OBJECTIVE, objective), *enumerate(slacks, self.first_slack)]:
            self.rows[basic] = dict(expression.factors)
            self.value[basic] = expression.at(start)

    def make_feasible(self) -> None:
        """Raise each negative slack to 0, or raise ClashError if one cannot rise."""
        while (broken := self._first_negative_slack()) is not None:
            entering = self._first_to_raise(broken)
            if entering is None:
                clashing_slacks = [broken, *self.rows[broken]]
                raise ClashError(sorted(slack - self.first_slack for slack in clashing_slacks))
            self._pivot(broken, entering)

    def improve(self) -> None:
        """Raise the objective until it is at its greatest, or turns out to have no greatest value."""
        while (entering := self._first_to_raise(_OBJECTIVE)) is not None:
            leaving = self._first_to_block(entering)
            if leaving is None:
                return
            self._pivot(leaving, entering)

    def _first_to_block(self, entering: int) -> int | None:
        """Return the slack that falls to 0 first as this variable moves to raise the objective: the ratio test."""
        direction = 1 if self.rows[_OBJECTIVE][entering] > 0 else -1
        limits = []
        for basic, row in self.rows.items():
            if basic >= self.first_slack and entering in row and direction * row[entering] < 0:
                limits.append((self.value[basic] / abs(row[entering]), basic))

        if not limits:
            return None
        _, leaving = min(limits)
        return leaving

    def _first_negative_slack(self) -> int | None:
        return min((basic for basic in self.rows if basic >= self.first_slack and self.value[basic] < 0), default=None)

    def _first_to_raise(self, basic: int) -> int | None:
        """Return the first variable that can move so as to raise this one. A slack at 0 can only rise."""
        row = self.rows[basic]
        return min((other for other, rate in row.items() if other < self.first_slack or rate > 0), default=None)

    def _pivot(self, leaving: int, entering: int) -> None:
        """Move the entering variable until the leaving slack is 0, and make it basic in that one's place."""
        old_row = self.rows.pop(leaving)
        rate = old_row.pop(entering)
        new_row = {other: -factor / rate for other, factor in old_row.items()}
        new_row[leaving] = 1 / rate

        step = -self.value[leaving] / rate
        self.value[entering] += step
        self.value[leaving] = Fraction(0)

        for basic, row in self.rows.items():
            if entering not in row:
                continue
            weight = row.pop(entering)
            self.value[basic] += weight * step
            for other, factor in new_row.items():
                row[other] = row.get(other, 0) + weight * factor
                if row[other] == 0:
                    del row[other]

        self.rows[entering] = new_row
