"""Linear expressions in exact fractions, and Pyomo's expressions read as such."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

import pyomo.environ as pyo
from pyomo.core import expr as nodes


class NonlinearError(Exception):
    """An expression is not linear in the unknowns."""


@dataclass(frozen=True)
class Linear:
    """A constant, plus a factor times each of some numbered unknowns. No factor is 0."""

    constant: Fraction = Fraction(0)
    factors: dict[int, Fraction] = field(default_factory=dict)

    def __sub__(self, other: "Linear") -> "Linear":
        return total([self, other.times(Fraction(-1))])

    def times(self, number: Fraction) -> "Linear":
        if number == 0:
            return Linear()
        return Linear(number * self.constant, {unknown: number * factor for unknown, factor in self.factors.items()})

    def at(self, point: list[Fraction]) -> Fraction:
        """Return the value where the unknowns are those of the point."""
        return self.constant + sum(factor * point[unknown] for unknown, factor in self.factors.items())


def total(parts: Iterable[Linear]) -> Linear:
    """Return the sum of these expressions."""
    constant = Fraction(0)
    factors: dict[int, Fraction] = {}
    for part in parts:
        constant += part.constant
        for unknown, factor in part.factors.items():
            factors[unknown] = factors.get(unknown, 0) + factor
    return Linear(constant, {unknown: factor for unknown, factor in factors.items() if factor})


def exactly(number: Any) -> Fraction:
    """Return a number of a model as a fraction. A float counts as its shortest repr, as everywhere in udbench."""
    return Fraction(int(number)) if isinstance(number, int) else Fraction(str(number))


def read_linear(expression: Any, meaning_of: Callable[[Any], Linear]) -> Linear:
    """Return a Pyomo expression with each variable replaced by its meaning, or raise NonlinearError.

    Pyomo's own `generate_standard_repn` would add and multiply in floating point.
    """
    if not hasattr(expression, "is_expression_type"):
        return Linear(exactly(expression))
    if expression.is_variable_type():
        return meaning_of(expression)
    if not expression.is_expression_type():
        return Linear(exactly(pyo.value(expression)))

    parts = [read_linear(part, meaning_of) for part in expression.args]
    return _combined(expression, parts)


def _combined(expression: Any, parts: list[Linear]) -> Linear:
    """Return the result of a Pyomo expression's operation on these operands, or raise NonlinearError."""
    if expression.is_named_expression_type() or isinstance(expression, nodes.SumExpression | nodes.NPV_SumExpression):
        return total(parts)
    if isinstance(expression, nodes.NegationExpression):
        return parts[0].times(Fraction(-1))
    if isinstance(expression, nodes.ProductExpression):
        return _product(*parts)
    if isinstance(expression, nodes.DivisionExpression) and not parts[1].factors:
        return parts[0].times(1 / parts[1].constant)
    if not expression.is_potentially_variable():
        return Linear(exactly(pyo.value(expression)))
    raise NonlinearError


def _product(left: Linear, right: Linear) -> Linear:
    """Return the product of two expressions, or raise NonlinearError unless one of them is a constant."""
    if not left.factors:
        return right.times(left.constant)
    if not right.factors:
        return left.times(right.constant)
    raise NonlinearError
