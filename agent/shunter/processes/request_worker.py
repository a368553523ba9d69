"""The other end of `requests`: calls each function that it is sent, and answers with its result or its failure."""

import gc
import os
import sys
import traceback
from contextlib import suppress

from shunter.processes import wire
from shunter.processes.worker import channel_to_parent, end_with_parent
from shunter_models.yard.errors import BadInput


def serve() -> None:
    channel = channel_to_parent()
    end_with_parent()
    with suppress(EOFError, ConnectionError):
        request = wire.receive(channel)
        if "--background" in sys.argv:
            # Only now that its modules are loaded, or on a busy machine the first answer would take long.
            os.nice(10)  # the solver's processes inherit it
            gc.set_threshold(100_000)  # a report makes objects by the million, and next to no cycles
        while callable(request):
            try:
                answer = request()
            except BadInput as refusal:
                answer = refusal
            except Exception:
                answer = RuntimeError(traceback.format_exc())
            wire.send(channel, answer)
            request = wire.receive(channel)


if __name__ == "__main__":
    serve()
