"""Ctrl-C as a request to finish, for work that has no other end."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager


def ending_signals() -> list[signal.Signals]:
    """SIGTERM, and SIGHUP where there is one and `nohup` has not turned it off."""
    hang_up = getattr(signal, "SIGHUP", None)
    return [signal.SIGTERM, *([hang_up] if hang_up and signal.getsignal(hang_up) != signal.SIG_IGN else [])]


@contextmanager
def interrupts_deferred(wanted: bool = True) -> Iterator[Callable[[], bool]]:
    """Gives a function that tells whether the first Ctrl-C, SIGTERM or SIGHUP has come. A second one interrupts."""
    asked = threading.Event()

    def handle(number: int, _: object) -> None:
        # A terminal that closes may hang up twice: once itself, and once through the shell.
        if asked.is_set() and number in (signal.SIGINT, signal.SIGTERM):
            raise KeyboardInterrupt
        asked.set()

    active = wanted and threading.current_thread() is threading.main_thread()
    before = {
        number: signal.signal(number, handle) for number in (signal.SIGINT, *ending_signals()) if active
    }
    try:
        yield asked.is_set
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
