"""A simulated monitor as a serial port."""

import os
import select
import threading
from contextlib import contextmanager


@contextmanager
def serial_port(board):
    """Run the board behind a pseudo-terminal, whose path is given."""
    import tty  # Windows has none.

    ours, theirs = os.openpty()
    tty.setraw(theirs)
    stop = threading.Event()

    def serve() -> None:
        while not stop.is_set():
            if select.select([ours], [], [], 0)[0]:
                board.send(os.read(ours, 64))
            else:
                board.run(2000)
            os.write(ours, board.received)
            board.received.clear()

    thread = threading.Thread(target=serve, daemon=True)
    thread.start()
    try:
        yield os.ttyname(theirs)
    finally:
        stop.set()
        thread.join()
        os.close(ours)
        os.close(theirs)
