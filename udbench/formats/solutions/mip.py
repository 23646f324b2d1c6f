"""The solution file of a MIP solver, for a model that `udbench export` wrote: x(item_bidder) and p(item)."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from udbench.core.errors import InputError, RejectedError, quote
from udbench.core.numbers import DECIMAL, NOTHING, Ints
from udbench.formats.solutions.prices import Reader
from udbench.objects.instance import Instance
from udbench.objects.solution import Solution

_NAME = (
    r"(?P<name>(?<![\w(])(?:x\((?P<sold>[0-9]{1,9})_(?P<bidder>[0-9]{1,9})\)"
    r"|(?P<kind>p|withheld)\((?P<item>[0-9]{1,9})\)))"
)
_VALUE = r'(?P<value>[^\s"},]++)'
_FORMS = {  # how a file writes a variable, by a text that such a file has
    "<CPLEXSolution": re.compile(rf'<variable name="{_NAME}"[^>]*? value="{_VALUE}'),
    # Gurobi's JSON
    '"SolutionInfo"': re.compile(rf'"VarName":\s*"{_NAME}",\s*(?:"VTag":[^\]]*+\],\s*)?"X":\s*"?{_VALUE}'),
    # HiGHS's table
    "Index Status": re.compile(rf"^ *+[0-9]++ ++(?:[A-Z]{{2}} ++)?\S++ ++\S++ ++{_VALUE} [^\n]*?{_NAME} *$", re.M),
    # the lists of HiGHS, SCIP, CBC, Gurobi and GLPK
    "": re.compile(rf"^[ \t*]*+(?:[0-9]++[ \t]++)?{_NAME}[ \t*]++{_VALUE}", re.M),
}
_OPENING = re.compile(
    r"\A\s*(?:Model status|objective value:|solution status:|no solution available|"
    r"# Solution for|# Objective value|<\?xml|[A-Za-z ()-]{1,80} - objective value)"
)
_ANY_VARIABLE = re.compile(r"(?<![\w(])(?:x\([0-9]{1,9}_[0-9]{1,9}\)|p\([0-9]{1,9}\))")
_NO_SOLUTION = re.compile(
    r"\A\s*(?:no solution available|(?:Integer i|I)nfeasible|Stopped[^\n]*no integer solution)"
    r"|^# Primal solution values\n(?:None|Infeasible)|^no solution available",
    re.M,
)
_MODEL = re.compile(r"^(?:s\.t\.|ROWS)\s*$", re.M)
_END = re.compile(r"^# (?:Rows|Dual)|</variables>|^Rows$", re.M)  # What follows repeats the names, with other figures.
_INTEGRALITY = 1e-4  # how far from 0 or 1 a binary variable may be


class _ListedVariable(NamedTuple):
    line: int
    name: str
    kind: str  # x, p or withheld
    item: int
    bidder: int  # of an x
    value: str


def is_mip_solution(text: str) -> bool:
    return bool(_OPENING.match(text) or _ANY_VARIABLE.search(text))


def parse_mip_solution(text: str, reader: Reader) -> Solution:
    """Return the solver's solution. A variable that is left out is 0. The objective is no claim, as it is a float."""
    if _NO_SOLUTION.search(text):
        raise RejectedError("the solver says in this file that it found no solution")
    if _MODEL.search(text):
        raise InputError("this is the model, where the solver's solution of it was expected")

    variables = list(_variables(text))
    _check_variables(variables, reader.instance)
    allocation = _allocation(variables, reader.instance.bidders)

    priced = {variable.item: variable for variable in variables if variable.kind == "p"}
    prices = [priced[item].value if item in priced else "0" for item in range(reader.instance.items)]
    for variable in variables:
        if variable.kind == "withheld" and float(variable.value) > 0.5:
            prices[variable.item] = "inf"
    return Solution(reader.pricing(prices, lambda item: f"line {priced[item].line}"), allocation)


def _variables(text: str) -> Iterator[_ListedVariable]:
    form = next(form for sign, form in _FORMS.items() if sign in text)
    end = _END.search(text)
    should_end = text.lstrip().startswith(("Model status", "<?xml", "Columns")) and " sparse" not in text
    if should_end and end is None:
        raise InputError("the list of variables does not end: the file is cut short")

    line = 1
    position = 0
    for match in form.finditer(text, 0, end.start() if end else len(text)):
        line += text.count("\n", position, match.start())
        position = match.start()
        item = int(match["item"] or match["sold"])
        yield _ListedVariable(
            line, match["name"], match["kind"] or "x", item, int(match["bidder"] or 0), match["value"]
        )


def _check_variables(variables: list[_ListedVariable], instance: Instance) -> None:
    """Raise an error unless each is a variable of this instance's model, is there once, and has a number."""
    if not variables:
        raise InputError(
            "this solution file has no variable x(item_bidder) or p(item), as the models of `udbench export` do"
        )

    pairs = set(zip(instance.item.tolist(), instance.bidder.tolist(), strict=True))
    seen = set()
    for line, name, kind, item, bidder, value in variables:
        if name in seen:
            raise InputError(f"line {line}: {name} is listed again")
        if not DECIMAL.fullmatch(value):
            raise InputError(f"line {line}: {quote(value)} is not a number")
        if item >= instance.items or (kind == "x" and (item, bidder) not in pairs):
            raise RejectedError(f"line {line}: the model of this instance has no variable {name}")
        seen.add(name)


def _allocation(variables: list[_ListedVariable], bidders: int) -> Ints:
    allocation = np.full(bidders, NOTHING)
    for line, name, kind, item, bidder, value in variables:
        if kind != "x" or abs(float(value)) <= _INTEGRALITY:
            continue
        if abs(float(value) - 1) > _INTEGRALITY:
            raise RejectedError(f"line {line}: {name} is {value}, and neither 0 nor 1. Is this the linear relaxation?")
        if allocation[bidder] != NOTHING:
            raise RejectedError(f"line {line}: bidder {bidder} gets a second item")
        allocation[bidder] = item
    return allocation
