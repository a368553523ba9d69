import math

from shunter.solver import cbc
from shunter_models.milp.builder import Builder


def test_no_solution_is_believed_only_if_it_is_said_in_time():
    builder = Builder()
    builder.row([(builder.column(), 2), (builder.column(), 2)], 5, 5)
    in_time, late = (cbc.solve(builder.program(), seconds) for seconds in (600, 0))
    assert (in_time.bound, in_time.proven) == (math.inf, True)
    assert (late.bound, late.proven) == (-math.inf, False)
