"""The other end of `worker`: does each piece of work that it reads, and ends with its input."""

import gc
import os
import pickle
import sys
import traceback
from contextlib import suppress

from shunter_models.yard.errors import Refused


def main() -> None:
    with suppress(EOFError, BrokenPipeError):
        work = pickle.load(sys.stdin.buffer)
        os.nice(10)  # only now that it has loaded its modules, or on a busy machine the first answer would take long
        gc.set_threshold(100_000)  # a report makes objects by the million, and next to no cycles
        while True:
            try:
                answer = work()
            except Refused as refusal:
                answer = "refused", refusal.field, refusal.problem
            except Exception:
                answer = traceback.format_exc()  # for the agent's log
            body = pickle.dumps(answer)
            sys.stdout.buffer.writelines((len(body).to_bytes(8), body))
            sys.stdout.buffer.flush()
            work = pickle.load(sys.stdin.buffer)


if __name__ == "__main__":
    main()
