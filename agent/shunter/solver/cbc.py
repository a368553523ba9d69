"""One program on CBC, in this process.

It goes in and out through python-mip's binding as whole arrays: building a model from Python expressions takes many
times as long as solving it.
"""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
from mip.cbc import INT_PARAM_ELAPSED_TIME, cbclib, ffi

from shunter.solver.dive import Dive, Relaxation
from shunter_models.milp.program import Floats, Program, Solution, SolverFailed

ffi.cdef(
    "void Cbc_loadProblem(void *, int, int, const int *, const int *, const double *, const double *,"
    " const double *, const double *, const double *, const double *);"
)

_LP_SOLVED, _LP_CUT_OFF, _LP_INFEASIBLE = 0, 1, 2
_DIVE_NODES = 600
_DOUBTED_SHARE = 0.1  # of its time: when that runs out in a relaxation, CBC may take it for one with no solution
_ANY_SEARCH = {"clqstr": "off"}  # CBC can crash in its clique strengthening
_PLAIN_SEARCH = {"preprocess": "off", "cuts": "off", "heur": "off", "cgraph": "off"} | _ANY_SEARCH


def solve(program: Program, seconds: float) -> Solution:
    end = time.monotonic() + seconds
    if not program.integer.any():
        with _loaded(program, seconds, linear=True) as model:
            return _relax(model, program)
    if program.cuts or program.start is None:
        with _loaded(program, seconds) as model:
            return _branch(model, program, end)
    with _loaded(program, seconds, linear=True) as model:
        dived = _dive(model, program, end)
    if dived.proven or program.nodes or time.monotonic() > end:
        return dived
    with _loaded(program, end - time.monotonic()) as model:
        found = _branch(model, replace(program, start=dived.x), end)
    return replace(found, x=dived.x if found.x is None else found.x, bound=max(found.bound, dived.bound))


@cache
def next_model() -> Any:
    """The model for the next linear program. A first solve costs a millisecond more, so an idle worker spends it.

    No model serves two programs, as what one leaves behind would settle the other's ties.
    """
    model, zero, one = cbclib.Cbc_newModel(), np.zeros(1, dtype=np.int64), np.ones(1)
    _load(model, Program(-one, 0 * one, 2 * one, zero > 0, zero, zero, one, 0 * one, one), seconds=60)
    cbclib.Cbc_solveLinearProgram(model)
    return model


@contextmanager
def _loaded(program: Program, seconds: float, linear: bool = False) -> Iterator[Any]:
    model = next_model() if linear else cbclib.Cbc_newModel()
    if linear:
        next_model.cache_clear()
    try:
        _load(model, program, seconds)
        yield model
    finally:
        cbclib.Cbc_deleteModel(model)


def _load(model: Any, program: Program, seconds: float) -> None:
    width, height = len(program.costs), len(program.row_lower)
    places, place_of = np.unique(program.columns * height + program.rows, return_inverse=True)
    values = np.bincount(place_of, program.values, len(places))
    columns, rows = np.divmod(places[values != 0], max(height, 1))
    starts = np.searchsorted(columns, np.arange(width + 1))
    numbers = values[values != 0], program.lower, program.upper, program.costs, program.row_lower, program.row_upper
    cbclib.Cbc_loadProblem(model, width, height, _ints(starts), _ints(rows), *map(_doubles, numbers))
    cbclib.Cbc_setLogLevel(model, 0)
    cbclib.Cbc_setLPmethod(model, cbclib.LPM_Dual)
    cbclib.Cbc_setIntParam(model, INT_PARAM_ELAPSED_TIME, 1)
    cbclib.Cbc_setMaximumSeconds(model, max(seconds, 0.001))


def _relax(model: Any, program: Program) -> Solution:
    outcome = cbclib.Cbc_solveLinearProgram(model)
    if outcome == _LP_CUT_OFF:
        return Solution(None, -math.inf, proven=False)
    if outcome == _LP_INFEASIBLE:
        return Solution(None, math.inf, proven=True)
    if outcome != _LP_SOLVED:
        raise SolverFailed(f"CBC gave up on a linear program, with status {outcome}")
    x = _read(cbclib.Cbc_getColSolution(model), len(program.costs))
    prices = _read(cbclib.Cbc_getRowPrice(model), len(program.row_lower))
    return Solution(x, cbclib.Cbc_getObjValue(model), proven=True, prices=prices)


def _dive(model: Any, program: Program, end: float) -> Solution:
    def relax() -> Floats | None:
        outcome = cbclib.Cbc_resolve(model)
        if outcome != _LP_SOLVED and (outcome != _LP_INFEASIBLE or time.monotonic() > end):
            raise TimeoutError
        return _read(cbclib.Cbc_getColSolution(model), len(program.costs)) if outcome == _LP_SOLVED else None

    def bound_column(column: int, low: float, high: float) -> None:
        cbclib.Cbc_setColLower(model, column, low)
        cbclib.Cbc_setColUpper(model, column, high)

    most = min(program.nodes or _DIVE_NODES, _DIVE_NODES)
    dive = Dive(program, Relaxation(relax, bound_column), lambda nodes: nodes <= most and time.monotonic() < end)
    try:
        dive.search()
    except TimeoutError:
        dive.open = -math.inf
    return Solution(dive.best, min(dive.open, dive.cost), proven=dive.open == math.inf)


def _branch(model: Any, program: Program, end: float) -> Solution:
    trusted_until = end - _DOUBTED_SHARE * max(0, end - time.monotonic())
    integers = np.flatnonzero(program.integer)
    for column in integers.tolist():
        cbclib.Cbc_setInteger(model, column)
    if program.start is not None:
        cbclib.Cbc_setMIPStartI(model, len(integers), _ints(integers), _doubles(program.start[integers]))
    for name, value in (_ANY_SEARCH if program.cuts else _PLAIN_SEARCH).items():
        cbclib.Cbc_setParameter(model, name.encode(), value.encode())
    if program.nodes:
        cbclib.Cbc_setMaximumNodes(model, program.nodes)
    cbclib.Cbc_setAllowableFractionGap(model, 0)
    cbclib.Cbc_setAllowableGap(model, max(program.gap, 1e-9))
    cbclib.Cbc_solve(model)
    if cbclib.Cbc_isAbandoned(model):
        raise SolverFailed("CBC abandoned the search")
    trusted = time.monotonic() < trusted_until
    if cbclib.Cbc_isProvenInfeasible(model):
        return Solution(None, math.inf if trusted else -math.inf, trusted)
    proven = bool(cbclib.Cbc_isProvenOptimal(model))
    found = proven or cbclib.Cbc_numberSavedSolutions(model) > 0
    x = _read(cbclib.Cbc_getColSolution(model), len(program.costs)) if found else None
    if proven and not trusted:
        return Solution(x, -math.inf, proven=False)
    bound = cbclib.Cbc_getObjValue(model) if proven else cbclib.Cbc_getBestPossibleObjValue(model)
    return Solution(x, bound if abs(bound) < 1e30 else -math.inf, proven)


def _ints(array: Any) -> Any:
    return ffi.from_buffer("int[]", np.ascontiguousarray(array, dtype=np.intc))


def _doubles(array: Floats) -> Any:
    return ffi.from_buffer("double[]", np.ascontiguousarray(array, dtype=np.float64))


def _read(pointer: Any, count: int) -> Floats:
    return np.frombuffer(ffi.buffer(pointer, 8 * count), dtype=np.float64).copy() if count else np.zeros(0)
