"""Answering the first Ctrl-C at once, even while compiled code keeps Python's handler waiting."""

import signal
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from polyabsorb.cli.output import note


@contextmanager
def announcing_interrupt() -> Iterator[None]:
    """Print "stopping" at the first Ctrl-C. What Ctrl-C does is left to the code inside."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    listening, ringing = socket.socketpair()
    ringing.setblocking(False)
    listener = threading.Thread(target=_announce, args=(listening,), daemon=True)
    listener.start()
    before = signal.set_wakeup_fd(ringing.fileno(), warn_on_full_buffer=False)
    try:
        yield
    finally:
        signal.set_wakeup_fd(before)
        ringing.shutdown(socket.SHUT_WR)
        listener.join()
        ringing.close()
        listening.close()


def _announce(listening: socket.socket) -> None:
    """The interpreter writes each signal's number to the socket as it arrives."""
    while number := listening.recv(1):
        if number[0] == signal.SIGINT:
            with suppress(OSError):
                note("stopping; press Ctrl-C again to quit at once")
            return
