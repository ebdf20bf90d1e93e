"""A process that runs cases, so that a crash or a hang costs one case and nothing more."""

import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import IO, Any

from polyabsorb.experiments.tasks import Case, Outcome, run_case

GRACE_SECONDS = 120.0
"""Allowed on top of twice a case's time limit: a first case also loads and compiles."""

POLL_SECONDS = 0.25
"""Waits are cut into pieces this long. Windows refuses long timeouts, and cannot interrupt one."""

_ONE_THREAD = ("POLYABSORB_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
STOPPED = Outcome("failed", "the experiment was stopped")


class Worker:
    """Starts its process on first use, and again after losing it."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._replies: SimpleQueue[Outcome | None] = SimpleQueue()
        self._lock = threading.Lock()
        self._closed = False

    def run(self, case: Case, is_wanted: Callable[[], bool] = lambda: True) -> Outcome:
        """The case's outcome. Its process is ended as soon as `is_wanted` says no."""
        start = time.monotonic()
        allowed = 2 * case.settings["time_limit"] + GRACE_SECONDS
        with self._lock:
            if self._closed:
                return STOPPED
            if self._process is None or self._process.poll() is not None:
                self._process = self._start()
            process = self._process
        # In a thread, since a large case blocks on the pipe of a process that has stopped reading.
        threading.Thread(target=_send, args=(process.stdin, case), daemon=True).start()
        while time.monotonic() - start < allowed:
            if not is_wanted():
                _end(process)
                return STOPPED
            with suppress(Empty):
                if (outcome := self._replies.get(timeout=POLL_SECONDS)) is not None:
                    return outcome
                reason = f"the worker process died ({_cause(_end(process))})"
                break
        else:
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
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),  # Windows's way.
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


def _kill_tree(pid: int) -> None:
    """Kill a process that leads its own group, and all that it started."""
    with suppress(OSError):
        if sys.platform == "win32":
            subprocess.run(["taskkill", "/F", "/T", "/PID", str(pid)], capture_output=True)
        else:
            os.killpg(pid, signal.SIGKILL)


def _end(process: subprocess.Popen[bytes]) -> int:
    """Stop a worker together with the processes it started; its exit status."""
    if process.returncode is None:
        _kill_tree(process.pid)
        process.kill()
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
        # The run has ended or was killed; nobody wants the case in hand.
        _kill_tree(os.getpid())
        os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    while (case := cases.get()) is not None:
        _send(replies, run_case(case))


if __name__ == "__main__":
    _serve()
