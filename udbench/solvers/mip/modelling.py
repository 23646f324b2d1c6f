"""What the Pyomo models share."""

from collections.abc import Callable
from typing import Any

import pyomo.environ as pyo

Model = Any  # a Pyomo ConcreteModel


def constrain(m: Model, name: str, index: Any, rule: Callable[..., Any]) -> None:
    m.add_component(name, pyo.Constraint(index, rule=lambda _, *key: rule(*key)))
