"""Reads what `shunter learned --json` wrote."""

from pydantic import ValidationError

from shunter.formats.encoding import decode
from shunter.formats.problems import Problems
from shunter.formats.source import Readable, load
from shunter_models.learning.summary import Findings
from shunter_models.yard import values
from shunter_models.yard.layout import HANDLING, Yard
from shunter_models.yard.learned import Learned


def read_learned(file: Readable, yard: Yard) -> Learned:
    source = load(file)
    problems = Problems(source.name, lambda _: None)
    try:
        found = Findings.model_validate_json(decode(source.data, problems, None))
    except ValidationError as error:
        where, text = next(iter(values.problems(error)))
        problems.add(f"is not what `shunter learned --json` writes: {'.'.join(map(str, where))} {text}")
        raise problems.error() from None
    for each in found.findings:
        if each.kind == "duration" and each.values:
            moves = yard.moves_of.get(str(each.terminal))
            if moves is None or each.move not in (*moves, HANDLING):
                move, terminal = values.shown(each.move), values.shown(each.terminal)
                problems.add(f"has samples of {move} for terminal {terminal}, which yard {yard.id} does not have")
    problems.raise_any()
    return found.as_learned()
