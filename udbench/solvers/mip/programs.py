"""CBC and GLPK, which are programs. Their bounds are read from their logs."""

import math
import os
import re
import signal
import struct
import subprocess

from udbench.core.errors import UdbenchError
from udbench.solvers.mip.task import ModelFile, Outcome

_EARLY = 0.93  # they overrun their limits, so they get this share of the time
_NUMBER = r"-?[0-9.]+(?:e[+-]?[0-9]+)?"
_CBC_CUTOFF = 1e-9  # CBC passes over a solution that is not better by this much
_CBC_WIDEST_GAP = 0.5  # its gap is a share of the bound, so one of 1 would prove nothing


def cbc(task: ModelFile) -> Outcome:
    text, binary, start = (task.path.with_suffix(suffix) for suffix in (".sol", ".bin", ".start"))
    start.write_text("".join(f"{k} {name} {value:g}\n" for k, (name, value) in enumerate(task.start.items())))
    gap = min(task.gap, _CBC_WIDEST_GAP)
    settings = {"timeMode": "elapsed", "ratioGap": gap, "allowableGap": 0, "increment": _CBC_CUTOFF}
    settings |= {
        "randomCbcSeed": task.seed + 1,
        "randomSeed": task.seed + 1,
        "threads": task.threads * (task.threads > 1),
    }
    settings |= {"preprocess": "off", "mipStart": start} if task.start else {}  # 2.10 aborts on a start otherwise
    settings |= {"seconds": _EARLY * task.seconds_left(), "printingOptions": "normal"}
    words = [word for name, value in settings.items() for word in (f"-{name}", str(value))]
    log = _run(["cbc", str(task.path), *words, "-solve", "-solution", str(text), "-saveSolution", str(binary)], task)
    status, *lines = text.read_text().splitlines() if text.exists() else [""]
    optimal, values = status.startswith("Optimal"), None
    if (optimal or (status.startswith("Stopped") and "no integer solution" not in status)) and "No feasible" not in log:
        data = binary.read_bytes()  # the text has only eight digits
        rows, columns = struct.unpack_from("ii", data)
        exact = struct.unpack_from(f"{columns}d", data, 16 + 16 * rows)
        values = {name: exact[int(place)] for place, name, *_ in (line.lstrip("* ").split() for line in lines)}
    if stated := re.search(rf"^Lower bound: +({_NUMBER})", log, re.MULTILINE):
        return Outcome(values, float(stated[1]) - 1e-3, optimal)  # printed to three decimals

    reached = re.search(rf"^Objective value: +({_NUMBER})", log, re.MULTILINE)
    if not (optimal and reached):
        return Outcome(values, None, optimal)

    # Once its tree is empty, it has proved that nothing is better by more than its gap and its cutoff.
    objective = float(reached[1])
    within_gap = abs(objective) * gap / (1 - gap)
    return Outcome(values, objective - within_gap - _CBC_CUTOFF - 1e-8, optimal)


def glpk(task: ModelFile) -> Outcome:
    solution, problem = task.path.with_suffix(".sol"), task.path.with_suffix(".glp")
    seconds = max(math.floor(min(_EARLY * task.seconds_left(), 10**6)), 1)  # it takes only whole ones
    words = ["--mipgap", str(task.gap), "--tmlim", str(seconds), "--write", str(solution), "--wglp", str(problem)]
    log = _run(["glpsol", "--lp", str(task.path), *words], task, can_interrupt=False)
    names = dict(re.findall(r"^n j ([0-9]+) (\S+)", problem.read_text(), re.MULTILINE))
    rows = [line.split() for line in solution.read_text().splitlines()]
    kind = next(row for row in rows if row[0] == "s")
    is_mip = kind[1] == "mip"
    found = kind[4] in "of" if is_mip else kind[4:6] == ["f", "f"]
    values = {names[row[1]]: float(row[2 if is_mip else 3]) for row in rows if row[0] == "j"} if found else None
    progress = re.findall(rf"mip = +({_NUMBER}|not found yet) >= +({_NUMBER}|tree is empty)", log)
    best, bound = progress[-1] if progress else ("", "")
    bound = best if bound == "tree is empty" and found else bound  # it has then searched all, whatever the gap
    optimal = found and (not is_mip or kind[4] == "o" or "GAP TOLERANCE REACHED" in log)
    return Outcome(values, float(bound) if re.fullmatch(_NUMBER, bound) else None, optimal)


def _run(arguments: list[str], task: ModelFile, can_interrupt: bool = True) -> str:
    """Its log. At the deadline or at Ctrl-C it is interrupted, if it then still writes its best solution."""
    with task.path.with_suffix(".log").open("w+") as log:
        process = subprocess.Popen(arguments, stdin=subprocess.DEVNULL, stdout=log, stderr=log)
        try:
            process.wait(task.seconds_left())
        except (subprocess.TimeoutExpired, KeyboardInterrupt):
            if can_interrupt and os.name == "posix":
                process.send_signal(signal.SIGINT)
            process.wait()
        log.seek(0)
        text = log.read()
    if process.returncode not in (0, -signal.SIGINT):
        raise UdbenchError(
            f"{arguments[0]} ended with code {process.returncode}. {text.strip().rpartition(chr(10))[2]}"
        )
    return text
