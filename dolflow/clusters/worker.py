"""The settings of a local worker's process."""

import ctypes
import gc
import platform
import signal

_USUAL_OBJECTS = 700  # made between collections. A copy of the driver inherits far more.
_TRIM_THRESHOLD, _TOP_PAD, _MMAP_THRESHOLD = -1, -2, -3  # glibc's numbers for mallopt
_KEPT = 32 << 20  # bytes


def dask_setup(worker: object) -> None:
    """Dask calls this in each worker process that preloads the module."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the driver's
    gc.freeze()
    gc.set_threshold(_USUAL_OBJECTS)
    if platform.libc_ver()[0] == "glibc":  # which would return each large array to the system, and fault in the next
        for option, value in ((_MMAP_THRESHOLD, _KEPT), (_TOP_PAD, _KEPT), (_TRIM_THRESHOLD, 2 * _KEPT)):
            ctypes.CDLL(None).mallopt(option, value)
