"""SCIP, Gurobi and CPLEX, through their own Python libraries."""

from importlib import import_module

from udbench.solvers.mip.task import ModelFile, Outcome


def scip(task: ModelFile) -> Outcome:
    model = import_module("pyscipopt").Model()
    model.hideOutput()
    model.readProblem(str(task.path))
    variables = model.getVars()
    model.setParams({"limits/gap": task.gap, "limits/absgap": 0, "randomization/randomseedshift": task.seed})
    if task.start:
        start = model.createPartialSol()
        for variable in (variable for variable in variables if variable.name in task.start):
            model.setSolVal(start, variable, task.start[variable.name])
        model.setParam("heuristics/completesol/maxunknownrate", 1)
        model.addSol(start)
    model.setParam("limits/time", task.seconds_left())
    model.optimize()
    values = {variable.name: model.getVal(variable) for variable in variables} if model.getNSols() else None
    return Outcome(values, model.getDualbound(), model.getStatus() in ("optimal", "gaplimit"))


def gurobi(task: ModelFile) -> Outcome:
    library = import_module("gurobipy")
    with library.Env(params={"OutputFlag": 0}) as environment, library.read(str(task.path), environment) as model:
        for name, value in task.start.items():
            model.getVarByName(name).Start = value
        settings = {"MIPGap": task.gap, "MIPGapAbs": 0, "Seed": task.seed, "Threads": task.threads}
        for name, value in (settings | {"TimeLimit": task.seconds_left()}).items():
            model.setParam(name, value)
        model.optimize()
        values = {variable.VarName: variable.X for variable in model.getVars()} if model.SolCount else None
        return Outcome(values, getattr(model, "ObjBound", None), model.Status == library.GRB.OPTIMAL)


def cplex(task: ModelFile) -> Outcome:
    with import_module("cplex").Cplex() as model:
        model.set_results_stream(None)
        model.read(str(task.path))
        settings, solution = model.parameters, model.solution
        settings.mip.tolerances.mipgap.set(task.gap)
        settings.mip.tolerances.absmipgap.set(0)
        settings.randomseed.set(task.seed)
        settings.threads.set(task.threads)
        if task.start:
            model.MIP_starts.add([list(task.start), list(task.start.values())], model.MIP_starts.effort_level.solve_MIP)
        settings.timelimit.set(task.seconds_left())
        model.solve()
        found, status = solution.is_primal_feasible(), solution.status
        values = dict(zip(model.variables.get_names(), solution.get_values(), strict=True)) if found else None
        is_mip = model.get_problem_type() != model.problem_type.LP
        optimal = solution.get_status() in (status.optimal, status.MIP_optimal, status.optimal_tolerance)
        return Outcome(values, solution.MIP.get_best_objective() if is_mip else None, optimal)
