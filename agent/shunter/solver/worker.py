"""The worker process: says that it is ready, then answers programs until its agent is gone."""

from collections.abc import Callable
from contextlib import suppress

from shunter.processes import wire
from shunter.processes.worker import channel_to_parent, end_with_parent
from shunter.solver import cbc
from shunter_models.milp.program import Program, Solution, SolverFailed


def serve(solve: Callable[[Program, float], Solution] = cbc.solve) -> None:
    channel = channel_to_parent()
    end_with_parent()
    with suppress(EOFError, ConnectionError):
        cbc.next_model()
        wire.send(channel, "ready")
        while isinstance(request := wire.receive(channel), tuple):
            try:
                wire.send(channel, solve(*request))
            except SolverFailed as failure:
                wire.send(channel, str(failure))
            cbc.next_model()


if __name__ == "__main__":
    serve()
