"""Reads a table of the minutes that moves have taken."""

from collections import defaultdict
from collections.abc import Iterator

from shunter.formats.options import ReadOptions
from shunter.formats.source import Readable
from shunter.formats.table import read_models
from shunter.formats.table.cells import spelt_as
from shunter_models.messages import Message
from shunter_models.yard.errors import Refused
from shunter_models.yard.layout import Yard
from shunter_models.yard.learned import SAMPLES
from shunter_models.yard.values import Duration, Model, Name, unknown


class PastMove(Model):
    terminal: Name
    move: Name
    minutes: Duration


def read_past_moves(file: Readable, yard: Yard, options: ReadOptions) -> dict[str, dict[str, tuple[float, ...]]]:
    """As `Yard.past_moves`: the last rows of each move."""

    def in_the_yards_names(row: PastMove) -> PastMove:
        terminal = spelt_as(row.terminal, yard.terminals) or row.terminal
        return row.but(terminal=terminal, move=spelt_as(row.move, yard.moves_of.get(terminal, ())) or row.move)

    def flaws(row: PastMove) -> Iterator[Refused]:
        row = in_the_yards_names(row)
        if (moves := yard.moves_of.get(row.terminal)) is None:
            yield unknown("terminal", row.terminal, yard.terminals)
        elif row.move not in moves:
            yield unknown("move", row.move, moves, Message("not_its_move"))

    found: dict[str, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    for row in map(in_the_yards_names, read_models(file, PastMove, options, flaws=flaws)):
        found[row.terminal][row.move].append(row.minutes)
    return {name: {move: tuple(each[-SAMPLES:]) for move, each in moves.items()} for name, moves in found.items()}
