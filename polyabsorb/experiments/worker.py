"""A process that runs cases, so that a crash or a hang costs one case and nothing more."""

import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import IO, Any

from polyabsorb.experiments.tasks import Case, Outcome, run_case

GRACE_SECONDS = 120.0
"""Allowed on top of twice a case's time limit: a first case also loads and compiles."""

_ONE_THREAD = ("POLYABSORB_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


class Worker:
    """Starts its process on first use, and again after losing it."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._replies: SimpleQueue[Outcome | None] = SimpleQueue()
        self._lock = threading.Lock()
        self._closed = False

    def run(self, case: Case) -> Outcome:
        start = time.monotonic()
        allowed = 2 * case.settings["time_limit"] + GRACE_SECONDS
        with self._lock:
            if self._closed:
                return Outcome("failed", "the experiment was stopped")
            if self._process is None or self._process.poll() is not None:
                self._process = self._start()
            process = self._process
        # In a thread, since a large case blocks on the pipe of a process that has stopped reading.
        threading.Thread(target=_send, args=(process.stdin, case), daemon=True).start()
        try:
            if (outcome := self._replies.get(timeout=allowed)) is not None:
                return outcome
            reason = f"the worker process died ({_cause(_end(process))})"
        except Empty:
            _end(process)
            reason = f"the worker process hung and was stopped after {allowed:g} s"
        return Outcome("failed", reason, round(time.monotonic() - start, 3))

    def close(self) -> None:
        with self._lock:
            self._closed = True
            if self._process is not None:
                _end(self._process)

    def _start(self) -> subprocess.Popen[bytes]:
        # Not multiprocessing, which would import the user's script again. A session of its own
        # keeps Ctrl-C from cutting a case short and having that recorded as its result.
        path = {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | dict.fromkeys(_ONE_THREAD, "1") | path,
            start_new_session=True,
        )
        self._replies = SimpleQueue()
        threading.Thread(target=_receive, args=(process.stdout, self._replies), daemon=True).start()
        return process


def _send(pipe: IO[bytes], message: Case | Outcome) -> None:
    with suppress(OSError, ValueError):  # The other end is gone, which its reader reports.
        pipe.write(pickle.dumps(message))
        pipe.flush()


def _receive(pipe: IO[bytes], messages: SimpleQueue[Any]) -> None:
    with suppress(EOFError, OSError, pickle.UnpicklingError), pipe:
        while True:
            messages.put(pickle.load(pipe))
    messages.put(None)


def _end(process: subprocess.Popen[bytes]) -> int:
    """Stop a worker together with the processes it started; its exit status."""
    if process.returncode is None:
        with suppress(ProcessLookupError, PermissionError):
            process.kill() if sys.platform == "win32" else os.killpg(process.pid, signal.SIGKILL)
    status = process.wait()
    if process.stdin is not None:
        with suppress(OSError):
            process.stdin.close()
    return status


def _cause(status: int) -> str:
    if status >= 0:
        return f"exit status {status}"
    return f"signal {-status}" + ("; perhaps it ran out of memory" if status == -9 else "")


def _serve() -> None:
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # What a solver prints must not get among the replies.
    cases: SimpleQueue[Case | None] = SimpleQueue()

    def listen() -> None:
        _receive(requests, cases)
        os._exit(0)  # The run has ended or was killed; nobody wants the case in hand.

    threading.Thread(target=listen, daemon=True).start()
    while (case := cases.get()) is not None:
        _send(replies, run_case(case))


if __name__ == "__main__":
    _serve()
