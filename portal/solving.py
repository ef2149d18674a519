"""Solving a linear program, and telling one that has no answer from a solver that did not find it."""

from enum import StrEnum
from typing import Any

import numpy as np

# SciPy's codes for how a solver ended.
_SOLVED = 0
_LIMIT_REACHED = 1
_INFEASIBLE = 2
# HiGHS rejects a program with a figure this large, and SciPy then reports it as infeasible.
_TOO_LARGE = 1e15
_OUT_OF_TIME = "The solver ran out of time."


class Infeasible(Exception):
    """The solver proved that nothing meets every constraint."""


class Cause(StrEnum):
    TIMED_OUT = "solver_timed_out"
    FAILED = "solver_failed"


class Unsolved(Exception):
    """The solver stopped without an answer, so it is not known whether there is one."""

    def __init__(self, cause: Cause, message: str) -> None:
        super().__init__(message)
        self.cause = cause
        self.message = message


def minimise(costs: Any, *, seconds: float, **program: Any) -> np.ndarray:
    """Return the cheapest values of the variables. `program` has the arguments of `scipy.optimize.linprog`."""
    from scipy import optimize  # It takes a second to import, which every process would pay.

    if seconds <= 0:
        raise Unsolved(Cause.TIMED_OUT, _OUT_OF_TIME)
    if any(np.abs(program.get(name, 0)).max() >= _TOO_LARGE for name in ("A_ub", "b_ub")):
        raise Unsolved(Cause.FAILED, "The solver failed: a figure is too large for it.")
    try:
        found = optimize.linprog(costs, options={"time_limit": seconds}, **program)
    except (ValueError, RuntimeError, MemoryError) as error:
        raise Unsolved(Cause.FAILED, f"The solver failed ({type(error).__name__}: {error}).") from error
    if found.status == _SOLVED:
        return np.asarray(found.x)
    if found.status == _INFEASIBLE:
        raise Infeasible
    if found.status == _LIMIT_REACHED:
        raise Unsolved(Cause.TIMED_OUT, _OUT_OF_TIME)
    raise Unsolved(Cause.FAILED, f'The solver failed, saying "{found.message}".')
