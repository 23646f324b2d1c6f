"""The drivers of CBC and GLPK, which are programs. Their bounds are read from their logs."""

import math
import os
import re
import signal
import struct
import subprocess
from pathlib import Path

from udbench.core.errors import UdbenchError
from udbench.solvers.mip.model_file import DriverAnswer, ModelFile

_TIME_SHARE = 0.93  # both overrun their limits, so they get only this share of the time
_NUMBER = r"-?[0-9.]+(?:e[+-]?[0-9]+)?"

_CBC_CUTOFF = 1e-9  # CBC passes over a solution that is not better by this much
_CBC_WIDEST_GAP = 0.5  # its gap is a share of the bound, so one of 1 would prove nothing
_CBC_BOUND_PRECISION = 1e-3  # its log has the bound to three decimals,
_CBC_OBJECTIVE_PRECISION = 1e-8  # and the objective to eight

_GLPK_LONGEST_LIMIT = 10**6  # seconds


def cbc(model_file: ModelFile) -> DriverAnswer:
    text_path = model_file.path.with_suffix(".sol")
    binary_path = model_file.path.with_suffix(".bin")
    gap = min(model_file.gap, _CBC_WIDEST_GAP)

    arguments = ["cbc", str(model_file.path), *_cbc_options(model_file, gap)]
    arguments += ["-solve", "-solution", str(text_path), "-saveSolution", str(binary_path)]
    log = _run(arguments, model_file)

    # The text has a line of status, and then one for each variable that is not 0.
    lines = text_path.read_text().splitlines() if text_path.exists() else [""]
    status = lines[0]
    optimal = status.startswith("Optimal")
    stopped_with_a_solution = status.startswith("Stopped") and "no integer solution" not in status

    values = None
    if (optimal or stopped_with_a_solution) and "No feasible" not in log:
        values = _cbc_values(lines[1:], binary_path)
    return DriverAnswer(values, bound=_cbc_bound(log, gap, optimal), optimal=optimal)


def _cbc_options(model_file: ModelFile, gap: float) -> list[str]:
    """Return CBC's options as words of its command line, after writing the warm start to a file if there is one."""
    options: dict[str, object] = {
        "timeMode": "elapsed",
        "ratioGap": gap,
        "allowableGap": 0,
        "increment": _CBC_CUTOFF,
        "randomCbcSeed": model_file.seed + 1,  # 0 would mean the time of day
        "randomSeed": model_file.seed + 1,
        "threads": model_file.threads if model_file.threads > 1 else 0,
    }

    if model_file.start:
        start_path = model_file.path.with_suffix(".start")
        lines = (f"{k} {name} {value:g}\n" for k, (name, value) in enumerate(model_file.start.items()))
        start_path.write_text("".join(lines))
        options["preprocess"] = "off"  # CBC 2.10 aborts on a start otherwise
        options["mipStart"] = start_path

    options["seconds"] = _TIME_SHARE * model_file.seconds_left()
    options["printingOptions"] = "normal"

    words = []
    for name, value in options.items():
        words += [f"-{name}", str(value)]
    return words


def _cbc_values(lines: list[str], binary_path: Path) -> dict[str, float]:
    """Return the values of the variables on these lines of CBC's solution.

    The lines have only eight digits, so the values come from the binary file. That holds the numbers of rows and of
    columns, the objective, two doubles for each row, and then the columns' values.
    """
    data = binary_path.read_bytes()
    rows, columns = struct.unpack_from("ii", data)
    column_values = struct.unpack_from(f"{columns}d", data, offset=struct.calcsize(f"iid{2 * rows}d"))

    values = {}
    for line in lines:
        column, name, *_ = line.lstrip("* ").split()
        values[name] = column_values[int(column)]
    return values


def _cbc_bound(log: str, gap: float, optimal: bool) -> float | None:
    """Return the lower bound that CBC has proved, if its log tells of one."""
    stated = re.search(rf"^Lower bound: +({_NUMBER})", log, re.MULTILINE)
    if stated:
        return float(stated[1]) - _CBC_BOUND_PRECISION

    reached = re.search(rf"^Objective value: +({_NUMBER})", log, re.MULTILINE)
    if not (optimal and reached):
        return None

    # Once its tree is empty, it has proved that nothing is better by more than its gap and its cutoff.
    objective = float(reached[1])
    within_gap = abs(objective) * gap / (1 - gap)
    return objective - within_gap - _CBC_CUTOFF - _CBC_OBJECTIVE_PRECISION


def glpk(model_file: ModelFile) -> DriverAnswer:
    solution_path = model_file.path.with_suffix(".sol")
    problem_path = model_file.path.with_suffix(".glp")
    seconds = min(_TIME_SHARE * model_file.seconds_left(), _GLPK_LONGEST_LIMIT)
    whole_seconds = max(math.floor(seconds), 1)

    arguments = ["glpsol", "--lp", str(model_file.path), "--mipgap", str(model_file.gap), "--tmlim", str(whole_seconds)]
    arguments += ["--write", str(solution_path), "--wglp", str(problem_path)]
    log = _run(arguments, model_file, can_interrupt=False)

    # The line of status is "s mip ROWS COLUMNS STATUS OBJECTIVE", or "s bas ROWS COLUMNS PRIMAL DUAL OBJECTIVE" for a
    # linear program. A status of "o" is optimal, and one of "f" feasible.
    lines = [line.split() for line in solution_path.read_text().splitlines()]
    status_line = next(line for line in lines if line[0] == "s")
    is_mip = status_line[1] == "mip"
    if is_mip:
        status = status_line[4]
        has_solution = status in ("o", "f")
        optimal = status == "o" or (has_solution and "GAP TOLERANCE REACHED" in log)
    else:
        has_solution = status_line[4:6] == ["f", "f"]
        optimal = has_solution

    values = _glpk_values(lines, problem_path, is_mip) if has_solution else None
    if "OPTIMAL SOLUTION FOUND BY MIP PREPROCESSOR" in log:  # The log then has no line of progress.
        objective = float(status_line[-1])
        return DriverAnswer(values, bound=objective, optimal=optimal)
    return DriverAnswer(values, bound=_glpk_bound(log, has_solution), optimal=optimal)


def _glpk_values(lines: list[list[str]], problem_path: Path, is_mip: bool) -> dict[str, float]:
    """Return the values in GLPK's solution, by name.

    A variable's line is "j COLUMN VALUE", or "j COLUMN STATUS VALUE DUAL" for a linear program. The names are only in
    GLPK's copy of the problem.
    """
    names = dict(re.findall(r"^n j ([0-9]+) (\S+)", problem_path.read_text(), re.MULTILINE))
    value_position = 2 if is_mip else 3
    return {names[line[1]]: float(line[value_position]) for line in lines if line[0] == "j"}


def _glpk_bound(log: str, has_solution: bool) -> float | None:
    """Return the lower bound on the last line of progress in GLPK's log, if there is one."""
    progress = re.findall(rf"mip = +({_NUMBER}|not found yet) >= +({_NUMBER}|tree is empty)", log)
    if not progress:
        return None

    objective, bound = progress[-1]
    if bound == "tree is empty" and has_solution:
        bound = objective  # it has then searched all, whatever the gap
    return float(bound) if re.fullmatch(_NUMBER, bound) else None


def _run(arguments: list[str], model_file: ModelFile, can_interrupt: bool = True) -> str:
    """Run a solver's program, and return its log.

    `can_interrupt` says that the program still writes its best solution if it is interrupted. It is then interrupted
    at the deadline or at Ctrl-C.
    """
    with model_file.path.with_suffix(".log").open("w+") as log_file:
        process = subprocess.Popen(arguments, stdin=subprocess.DEVNULL, stdout=log_file, stderr=log_file)
        try:
            process.wait(model_file.seconds_left())
        except (subprocess.TimeoutExpired, KeyboardInterrupt):
            if can_interrupt and os.name == "posix":
                process.send_signal(signal.SIGINT)
            process.wait()
        log_file.seek(0)
        log = log_file.read()

    if process.returncode not in (0, -signal.SIGINT):
        last_line = log.strip().rpartition("\n")[2]
        raise UdbenchError(f"{arguments[0]} ended with code {process.returncode}. {last_line}")
    return log
