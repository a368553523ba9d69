"""One program on CBC, in this process.

It goes in and out through python-mip's binding as whole arrays: building a model from Python expressions takes many
times as long as solving it.
"""

import math
from typing import Any

import numpy as np
from mip.cbc import INT_PARAM_ELAPSED_TIME, cbclib, ffi

from shunter_models.program import Floats, Program, Solution, SolverFailed

ffi.cdef(
    "void Cbc_loadProblem(void *, int, int, const int *, const int *, const double *, const double *,"
    " const double *, const double *, const double *, const double *);"
)

_LP_SOLVED, _LP_CUT_OFF, _LP_INFEASIBLE = 0, 1, 2
_PLAIN_SEARCH = {"preprocess": "off", "cuts": "off", "heur": "off", "cgraph": "off", "clqstr": "off"}


def solve(program: Program, seconds: float) -> Solution:
    model = cbclib.Cbc_newModel()
    try:
        _load(model, program)
        cbclib.Cbc_setLogLevel(model, 0)
        cbclib.Cbc_setIntParam(model, INT_PARAM_ELAPSED_TIME, 1)
        cbclib.Cbc_setMaximumSeconds(model, max(seconds, 0.001))
        return _branch(model, program) if program.integer.any() else _relax(model, program)
    finally:
        cbclib.Cbc_deleteModel(model)


def _load(model: Any, program: Program) -> None:
    width, height = len(program.costs), len(program.row_lower)
    places, place_of = np.unique(program.columns * height + program.rows, return_inverse=True)
    values = np.bincount(place_of, program.values, len(places))
    columns, rows = np.divmod(places[values != 0], max(height, 1))
    starts = np.searchsorted(columns, np.arange(width + 1))
    numbers = values[values != 0], program.lower, program.upper, program.costs, program.row_lower, program.row_upper
    cbclib.Cbc_loadProblem(model, width, height, _ints(starts), _ints(rows), *map(_doubles, numbers))


def _relax(model: Any, program: Program) -> Solution:
    cbclib.Cbc_setLPmethod(model, cbclib.LPM_Dual)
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


def _branch(model: Any, program: Program) -> Solution:
    integers = np.flatnonzero(program.integer)
    for column in integers.tolist():
        cbclib.Cbc_setInteger(model, column)
    if program.start is not None:
        cbclib.Cbc_setMIPStartI(model, len(integers), _ints(integers), _doubles(program.start[integers]))
    for name, value in ({} if program.cuts else _PLAIN_SEARCH).items():
        cbclib.Cbc_setParameter(model, name.encode(), value.encode())
    cbclib.Cbc_setLPmethod(model, cbclib.LPM_Dual)
    cbclib.Cbc_setAllowableFractionGap(model, 0)
    cbclib.Cbc_setAllowableGap(model, max(program.gap, 1e-9))
    cbclib.Cbc_solve(model)
    if cbclib.Cbc_isAbandoned(model):
        raise SolverFailed("CBC abandoned the search")
    if cbclib.Cbc_isProvenInfeasible(model):
        return Solution(None, math.inf, proven=True)
    proven = bool(cbclib.Cbc_isProvenOptimal(model))
    found = proven or cbclib.Cbc_numberSavedSolutions(model) > 0
    x = _read(cbclib.Cbc_getColSolution(model), len(program.costs)) if found else None
    bound = cbclib.Cbc_getObjValue(model) if proven else cbclib.Cbc_getBestPossibleObjValue(model)
    return Solution(x, bound if abs(bound) < 1e30 else -math.inf, proven)


def _ints(array: Any) -> Any:
    return ffi.from_buffer("int[]", np.ascontiguousarray(array, dtype=np.intc))


def _doubles(array: Floats) -> Any:
    return ffi.from_buffer("double[]", np.ascontiguousarray(array, dtype=np.float64))


def _read(pointer: Any, count: int) -> Floats:
    return np.frombuffer(ffi.buffer(pointer, 8 * count), dtype=np.float64).copy() if count else np.zeros(0)
