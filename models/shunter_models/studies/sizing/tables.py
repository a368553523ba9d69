"""A day of the network as arrays of records, for `kernel.py`. A `first` and an `end` name a run of another table."""

from typing import Any, NamedTuple

import numpy as np

from shunter_models.milp.program import Floats, Ints
from shunter_models.search.problem import Records


def _record(kind: str, fields: str) -> np.dtype[Any]:
    """Its fields are attributes, in plain Python as in compiled code."""
    return np.dtype((np.record, [(name, kind) for name in fields.split()]), align=True)


# Mates are the groups of one train. `station` and `track` are rows of `Work.free`; only a whole train has a track.
GROUP = _record("i8", "export ready latest wagons first_option end_option first_mate end_mate station gone track")
OPTION = _record("i8", "terminal lot soonest legs first_leg")
LEG = _record("i8", "way steps held takes_train")
# Import wagons that leave, make room and become loadable in a step; export wagons that wait to be unloaded; and the
# least and most imports that may be loaded by then.
FLOW = _record("f8", "left room loadable unloading least most")
TOTALS = _record("f8", "left room loadable loaded")


class Tables(NamedTuple):
    """A terminal, a lot or a row of `Work.free` is -1 where there is none."""

    groups: Records
    wagons: Floats  # by group and type
    lots: Floats  # the wagons of each group that stands loaded, by type
    options: Records
    legs: Records
    rows: Ints  # of `Work.free`, that each way holds
    rates: Floats  # by terminal
    owed: Floats  # export wagons that are due so far, by step and type


class Choices(NamedTuple):
    options: Ints  # by group
    starts: Ints  # by group and leg


class Work(NamedTuple):
    plan: Choices
    kept: Choices
    free: Ints  # by step, of each lot, of loading outside terminals, and of each link, area, station and track
    weights: Floats  # by step, of each row of `free`, then of each terminal's room and rate, then of due dates
    flows: Records  # by terminal and step
    coming: Floats  # export wagons, by terminal, step and type
    handled: Floats  # by terminal, step and type of export; the last column is the imports
    imports: Records  # the totals so far, by terminal
    stock: Floats  # exports by type in each terminal; the last row is those unloaded
    urgent: Ints  # by type: the first step by which more are due than are unloaded
