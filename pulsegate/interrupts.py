"""Ctrl-C as a request to finish, for work that has no other end."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def interrupts_deferred(wanted: bool = True) -> Iterator[Callable[[], bool]]:
    """Gives a function that tells whether the first Ctrl-C or SIGTERM has come. A second one interrupts."""
    asked = threading.Event()

    def handle(*_: object) -> None:
        if asked.is_set():
            raise KeyboardInterrupt
        asked.set()

    active = wanted and threading.current_thread() is threading.main_thread()
    before = {number: signal.signal(number, handle) for number in (signal.SIGINT, signal.SIGTERM) if active}
    try:
        yield asked.is_set
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
