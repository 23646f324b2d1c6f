"""What the Pyomo models share."""

from collections.abc import Callable
from typing import Any

import pyomo.environ as pyo

Model = Any  # a Pyomo ConcreteModel
Expression = Any  # of Pyomo: a variable, a sum, or a relation between two of them
Rule = Callable[..., Expression]


def constrain(model: Model, index: Any) -> Callable[[Rule], None]:
    """Return a decorator that adds a constraint to the model for each key of the index.

    The decorated function gets the key, and returns the relation. Its name becomes the constraints' name, which users
    see in the model and in exported files.
    """

    def add(rule: Rule) -> None:
        model.add_component(rule.__name__, pyo.Constraint(index, rule=lambda _, *key: rule(*key)))

    return add
