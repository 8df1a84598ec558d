"""Settings of the whole process, which a command may choose and a library may not."""

import atexit
import gc
import os

_OBJECTS = 100_000  # made between collections. Imports make a million, and nearly none is garbage.


def tune() -> None:
    """Call before numpy is imported."""
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, "1")  # each worker has one core
    gc.set_threshold(_OBJECTS)
    atexit.register(gc.freeze)  # Python would otherwise search every module for garbage as it exits
