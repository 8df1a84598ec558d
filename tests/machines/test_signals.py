import signal

import pytest
from helpers import dolflow, posix, study, write_study

# Python discards what a finaliser or a callback of the garbage collector raises.
UNLUCKY = """
import signal, time

class Finalised:
    def __del__(self):
        signal.raise_signal({number})

Finalised()
time.sleep(30)
"""


@posix
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_during_a_finaliser_still_stops_the_command(number, tmp_path):
    (tmp_path / "own.py").write_text(UNLUCKY.format(number=int(number)))
    file = write_study(tmp_path, study(scenarios=["own"], loads={"own": {"python": "own.py:Own"}}))
    result = dolflow("run", file, "--out", tmp_path / "out")
    assert result.returncode == 128 + number, result.stderr
    assert result.stderr.startswith("Stopped.")
