"""The solution file of a MIP solver, for a model that `udbench export` wrote: x(item_bidder) and p(item)."""

import re
from collections.abc import Iterator

import numpy as np

from udbench.core.errors import InputError, RejectedError, quote
from udbench.core.numbers import DECIMAL, NOTHING
from udbench.formats.solutions.prices import Reader
from udbench.objects.solution import Solution

_NAME = (
    r"(?P<name>(?<![\w(])(?:x\((?P<sold>[0-9]{1,9})_(?P<bidder>[0-9]{1,9})\)|(?:p|withheld)\((?P<item>[0-9]{1,9})\)))"
)
_VALUE = r'(?P<value>[^\s"},]++)'
_FORMS = {  # how each kind of file writes a variable
    "<CPLEXSolution": re.compile(rf'<variable name="{_NAME}"[^>]*? value="{_VALUE}'),
    # Gurobi's JSON
    '"SolutionInfo"': re.compile(rf'"VarName":\s*"{_NAME}",\s*(?:"VTag":[^\]]*+\],\s*)?"X":\s*"?{_VALUE}'),
    # HiGHS's table
    "Index Status": re.compile(rf"^ *+[0-9]++ ++(?:[A-Z]{{2}} ++)?\S++ ++\S++ ++{_VALUE} [^\n]*?{_NAME} *$", re.M),
    # the lists of HiGHS, SCIP, CBC, Gurobi and GLPK
    "": re.compile(rf"^[ \t*]*+(?:[0-9]++[ \t]++)?{_NAME}[ \t*]++{_VALUE}", re.M),
}
_MARKS = re.compile(
    r"\A\s*(?:Model status|objective value:|solution status:|no solution available|"
    r"# Solution for|# Objective value|<\?xml|[A-Za-z ()-]{1,80} - objective value)"
)
_NO_SOLUTION = re.compile(
    r"\A\s*(?:no solution available|(?:Integer i|I)nfeasible|Stopped[^\n]*no integer solution)"
    r"|^# Primal solution values\n(?:None|Infeasible)|^no solution available",
    re.MULTILINE,
)
_END = re.compile(r"^# (?:Rows|Dual)|</variables>|^Rows$", re.M)  # what follows repeats the names, with other figures
_INTEGRALITY = 1e-4  # how far from 0 or 1 a binary variable may be


def is_mip_solution(text: str) -> bool:
    return bool(_MARKS.match(text) or re.search(r"(?<![\w(])(?:x\([0-9]{1,9}_[0-9]{1,9}\)|p\([0-9]{1,9}\))", text))


def parse_mip_solution(text: str, reader: Reader) -> Solution:
    """A variable that is left out is 0. The objective is no claim, as it is a float."""
    instance = reader.instance
    if _NO_SOLUTION.search(text):
        raise RejectedError("the solver says in this file that it found no solution")
    if re.search(r"^(?:s\.t\.|ROWS)\s*$", text, re.MULTILINE):
        raise InputError("this is the model, where the solver's solution of it was expected")
    prices, lines, allocation = ["0"] * instance.items, [0] * instance.items, np.full(instance.bidders, NOTHING)
    pairs, seen = set(zip(instance.item.tolist(), instance.bidder.tolist(), strict=True)), set[str]()
    withheld = set[int]()
    for line, match in _variables(text):
        name, value = match["name"], match["value"]
        if name in seen:
            raise InputError(f"line {line}: {name} is listed again")
        if not DECIMAL.fullmatch(value):
            raise InputError(f"line {line}: {quote(value)} is not a number")
        seen.add(name)
        if int(match["item"] or 0) >= instance.items or (
            match["sold"] and (int(match["sold"]), int(match["bidder"])) not in pairs
        ):
            raise RejectedError(f"line {line}: the model of this instance has no variable {name}")
        if name.startswith("withheld"):
            withheld |= {int(match["item"])} if float(value) > 0.5 else set()
        elif match["item"]:
            prices[int(match["item"])], lines[int(match["item"])] = value, line
        elif min(abs(float(value)), abs(float(value) - 1)) > _INTEGRALITY:
            raise RejectedError(f"line {line}: {name} is {value}, and neither 0 nor 1. Is this the linear relaxation?")
        elif float(value) > 0.5:
            if allocation[int(match["bidder"])] != NOTHING:
                raise RejectedError(f"line {line}: bidder {match['bidder']} gets a second item")
            allocation[int(match["bidder"])] = int(match["sold"])
    if not seen:
        raise InputError(
            "this solution file has no variable x(item_bidder) or p(item), as the models of `udbench export` do"
        )
    prices = ["inf" if item in withheld else price for item, price in enumerate(prices)]
    return Solution(reader.pricing(prices, lambda i: f"line {lines[i]}"), allocation)


def _variables(text: str) -> Iterator[tuple[int, re.Match[str]]]:
    form, end = next(form for mark, form in _FORMS.items() if mark in text), _END.search(text)
    if end is None and text.lstrip().startswith(("Model status", "<?xml", "Columns")) and " sparse" not in text:
        raise InputError("the list of variables does not end: the file is cut short")
    line, position = 1, 0
    for match in form.finditer(text, 0, end.start() if end else len(text)):
        line, position = line + text.count("\n", position, match.start()), match.start()
        yield line, match
