"""Stopping a command on a signal. It unwinds as on an exception, so that jobs are cancelled."""

import _thread
import signal
import sys
import threading
import time
from types import FrameType


class Stopped(BaseException):
    """Its argument is the signal's number."""


def stop_on_signals() -> None:
    signal.signal(signal.SIGINT, _stop)
    signal.signal(signal.SIGTERM, _stop)
    for name in ("SIGHUP", "SIGBREAK"):  # a closed terminal, on POSIX and on Windows
        if (number := getattr(signal, name, None)) and signal.getsignal(number) != signal.SIG_IGN:  # respect nohup
            signal.signal(number, _stop)
    sys.unraisablehook = _discarded


def _stop(number: int, frame: FrameType | None) -> None:
    raise Stopped(number)


def _discarded(lost: "sys.UnraisableHookArgs") -> None:
    """Python discards what is raised in a finaliser or a callback of the garbage collector, and Dask has both."""
    if isinstance(lost.exc_value, Stopped):
        _thread.start_new_thread(_repeat, lost.exc_value.args)  # `threading` takes locks that may be held just now
    else:
        sys.__unraisablehook__(lost)


def _repeat(number: signal.Signals) -> None:
    time.sleep(0.1)  # for the main thread to leave the hook
    if sys.platform == "win32":
        _thread.interrupt_main(number)
    else:
        signal.pthread_kill(threading.main_thread().ident or 0, number)  # which also ends a wait
