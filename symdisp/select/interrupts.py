"""Keep Ctrl-C from striking while Numba hands arrays back to Python."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def ctrl_c_postponed() -> Iterator[None]:
    """Deliver Ctrl-C at the end of the block. Any call to a kernel that returns arrays needs this.

    Numba runs Python code to build such a result, so a signal that came during the kernel is
    raised there. Numba does not expect that, and gives a SystemError or a segmentation fault.
    """
    handler = signal.getsignal(signal.SIGINT)
    if not callable(handler) or threading.current_thread() is not threading.main_thread():
        yield
        return
    received = []
    signal.signal(signal.SIGINT, lambda *arguments: received.append(arguments))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        if received:
            handler(*received[0])
