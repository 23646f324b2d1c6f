"""HiGHS, the default solver, made to report as it goes."""

import math
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
from pyomo.contrib.solver.solvers.highs import Highs

from udbench.solvers.mip.findings import bound_in_ticks, read_solution
from udbench.solvers.mip.job import Finding, Job
from udbench.solvers.mip.model_file import seconds_until
from udbench.solvers.mip.modelling import Model

_SECONDS_BETWEEN_BOUNDS = 0.25


class StreamingHighs(Highs):
    """Pyomo's HiGHS, which also sends each solution and bound at once. Its process can then be killed at any moment.

    This rests on private parts of Pyomo. Without them, only the final answer is reported.
    """

    def stream(self, model: Model, job: Job, deadline: float, send: Callable[[Finding], None]) -> None:
        """Say where the findings go, before `solve`. This cannot be the constructor, which Pyomo calls again."""
        self._streamed_model = model
        self._job = job
        self._deadline = deadline
        self._send = send
        self._last_bound_time = 0.0

    def _solve(self, *arguments: Any, **options: Any) -> Any:
        """Subscribe to HiGHS's events. Pyomo calls this once it has passed the model on."""
        with suppress(AttributeError):
            self._subscribe()
        return super()._solve(*arguments, **options)

    def _subscribe(self) -> None:
        self._column_by_id = self._pyomo_var_to_solver_var_map
        self._solver_model.cbMipImprovingSolution += self._send_solution
        self._solver_model.cbMipInterrupt += self._send_bound

        if math.isfinite(self._deadline):  # passing the model on has taken time, too
            self._active_config.time_limit = seconds_until(self._deadline)

    def _send_solution(self, event: Any) -> None:
        values = np.array(event.data_out.mip_solution)

        def value_of(variable: Any) -> float:
            column = self._column_by_id.get(id(variable))
            return 0.0 if column is None else float(values[column])

        self._send(read_solution(self._streamed_model, self._job, value_of))

    def _send_bound(self, event: Any) -> None:
        if time.time() > self._last_bound_time + _SECONDS_BETWEEN_BOUNDS:
            self._last_bound_time = time.time()
            self._send(Finding(bound=bound_in_ticks(self._job, event.data_out.mip_dual_bound)))
