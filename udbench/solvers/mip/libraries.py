"""The drivers of SCIP, Gurobi and CPLEX, which go through those solvers' own Python libraries.

The libraries are optional, so each is imported only when it is used. Each driver switches off the absolute gap.
"""

from importlib import import_module

from udbench.solvers.mip.model_file import DriverAnswer, ModelFile


def scip(model_file: ModelFile) -> DriverAnswer:
    model = import_module("pyscipopt").Model()
    model.hideOutput()
    model.readProblem(str(model_file.path))
    variables = model.getVars()

    model.setParam("limits/gap", model_file.gap)
    model.setParam("limits/absgap", 0)
    model.setParam("randomization/randomseedshift", model_file.seed)

    if model_file.start:
        start = model.createPartialSol()
        for variable in variables:
            if variable.name in model_file.start:
                model.setSolVal(start, variable, model_file.start[variable.name])
        model.setParam("heuristics/completesol/maxunknownrate", 1)  # however many variables the start leaves out
        model.addSol(start)

    model.setParam("limits/time", model_file.seconds_left())
    model.optimize()

    values = None
    if model.getNSols():
        values = {variable.name: model.getVal(variable) for variable in variables}
    return DriverAnswer(values, bound=model.getDualbound(), optimal=model.getStatus() in ("optimal", "gaplimit"))


def gurobi(model_file: ModelFile) -> DriverAnswer:
    gurobipy = import_module("gurobipy")
    with (
        gurobipy.Env(params={"OutputFlag": 0}) as environment,
        gurobipy.read(str(model_file.path), environment) as model,
    ):
        for name, value in model_file.start.items():
            model.getVarByName(name).Start = value

        model.setParam("MIPGap", model_file.gap)
        model.setParam("MIPGapAbs", 0)
        model.setParam("Seed", model_file.seed)
        model.setParam("Threads", model_file.threads)
        model.setParam("TimeLimit", model_file.seconds_left())
        model.optimize()

        values = None
        if model.SolCount:
            values = {variable.VarName: variable.X for variable in model.getVars()}
        bound = getattr(model, "ObjBound", None)  # Gurobi raises AttributeError if it has none
        return DriverAnswer(values, bound=bound, optimal=model.Status == gurobipy.GRB.OPTIMAL)


def cplex(model_file: ModelFile) -> DriverAnswer:
    with import_module("cplex").Cplex() as model:
        model.set_results_stream(None)
        model.read(str(model_file.path))

        parameters = model.parameters
        parameters.mip.tolerances.mipgap.set(model_file.gap)
        parameters.mip.tolerances.absmipgap.set(0)
        parameters.randomseed.set(model_file.seed)
        parameters.threads.set(model_file.threads)

        if model_file.start:
            names_and_values = [list(model_file.start), list(model_file.start.values())]
            model.MIP_starts.add(names_and_values, model.MIP_starts.effort_level.solve_MIP)

        parameters.timelimit.set(model_file.seconds_left())
        model.solve()

        solution = model.solution
        values = None
        if solution.is_primal_feasible():
            values = dict(zip(model.variables.get_names(), solution.get_values(), strict=True))

        is_mip = model.get_problem_type() != model.problem_type.LP
        bound = solution.MIP.get_best_objective() if is_mip else None

        status = solution.status
        optimal = solution.get_status() in (status.optimal, status.MIP_optimal, status.optimal_tolerance)
        return DriverAnswer(values, bound=bound, optimal=optimal)
