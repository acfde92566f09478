"""Keeps a long-lived process from growing."""

import ctypes
import gc


def release() -> None:
    """A few small cycles can hold large arrays, and the collector counts objects, not bytes. And
    glibc keeps what each thread frees unless it is told to give it back."""
    gc.collect()
    if trim := getattr(ctypes.CDLL(None), "malloc_trim", None):
        trim(0)
