"""Makes Ctrl-C and SIGTERM end the command promptly."""

import os
import signal
import threading
import time

from sdmtd.engine.interrupts import STOP_SIGNALS

_GRACE_SECONDS = 1.6


def _exit_after_grace(descriptor: int) -> None:
    """Python cannot raise during a long C call. Leaving is safe, as writes are atomic."""
    while os.read(descriptor, 1)[0] not in STOP_SIGNALS:
        pass
    time.sleep(_GRACE_SECONDS)
    os.write(2, b"sdmtd: interrupted\n")
    os._exit(1)


def install() -> None:
    reading, writing = os.pipe()
    os.set_blocking(writing, False)
    signal.set_wakeup_fd(writing, warn_on_full_buffer=False)
    for number in STOP_SIGNALS:
        signal.signal(number, signal.default_int_handler)
    threading.Thread(target=_exit_after_grace, args=[reading], daemon=True).start()
