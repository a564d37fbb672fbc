"""A local worker: jobs on standard input, their products on standard output."""

import os
import pickle
import sys
import threading
from contextlib import suppress

import psutil


def _end_with(client: int) -> None:
    """A client that is killed cannot stop a fit that has minutes to go."""
    with suppress(psutil.NoSuchProcess):
        psutil.Process(client).wait()
    os._exit(1)


def main() -> None:
    threading.Thread(target=_end_with, args=(int(sys.argv[1]),), daemon=True).start()
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever a library prints must not pass for an answer

    from carapana.towns.job import work

    with suppress(EOFError, pickle.UnpicklingError, BrokenPipeError), answers:
        while True:
            pickle.dump(work(*pickle.load(sys.stdin.buffer)), answers)
            answers.flush()


if __name__ == "__main__":
    main()
