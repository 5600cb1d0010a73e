"""Ctrl-C during compiled code. Python runs no signal handler until such code returns."""

import os
import signal
import socket
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from typing import TypeVar

T = TypeVar("T")
GRACE_S = 1.5  # that a command has to stop by itself
EXIT_CODE = 130


def interruptible(work: Callable[[], T]) -> T:
    """`work()` on a thread of its own, so that Ctrl-C reaches the caller. The work then runs on unheard."""
    outcome: Future[T] = Future()

    def run() -> None:
        try:
            outcome.set_result(work())
        except BaseException as error:
            outcome.set_exception(error)

    worker = threading.Thread(target=run, daemon=True)
    worker.start()
    while worker.is_alive():
        worker.join(0.1)  # a wait without an end cannot be interrupted on every system
    return outcome.result()


@contextmanager
def prompt_exit() -> Iterator[None]:
    """End the process soon after Ctrl-C, whatever runs in it. Writes are atomic, so no file is harmed."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    heard, told = socket.socketpair()
    told.setblocking(False)

    def watch() -> None:
        with heard:
            while numbers := heard.recv(64):
                if signal.SIGINT in numbers:
                    timer = threading.Timer(GRACE_S, os._exit, [EXIT_CODE])
                    timer.daemon = True
                    timer.start()

    before = signal.set_wakeup_fd(told.fileno(), warn_on_full_buffer=False)
    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        signal.set_wakeup_fd(before)
        told.close()
