"""Keeps the released paths of the scripts working, whether they are run or imported."""

import sys
from pathlib import Path


def forward(namespace, folder):
    """Run, in a module's namespace, the script of the same name in `folder`."""
    script = Path(__file__).resolve().parent / folder / Path(namespace["__file__"]).name
    sys.path.insert(0, str(script.parent))
    namespace["__file__"] = str(script)  # what a spawned worker imports
    exec(compile(script.read_bytes(), script, "exec"), namespace)
