"""Users' own Python: finding it, sending it to workers, and keeping it beside what it computed."""

import base64
import hashlib
import inspect
import sys
import sysconfig
import textwrap
import types
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from dolflow.errors import InputError

Plugin = TypeVar("Plugin")

_PICKLED = '''"""{name}, as dolflow was given it. To change it, name your own file and class in the study."""

import base64
import pickle
import sys

if sys.version_info[:2] != {version}:
    raise RuntimeError("this needs Python {version[0]}.{version[1]}. Use that, or set 'python' to your FILE.py:{name}.")

kept = pickle.loads(base64.b64decode("""
{data}
"""))
'''


@dataclass(frozen=True)
class Code:
    """A file's text, and the name in it of a class or an object."""

    text: str
    name: str
    path: Path

    @classmethod
    def read(cls, given: str, base: Path) -> "Code":
        """From 'FILE.py:Class'. It is not run."""
        file, _, name = given.rpartition(":")
        if not file or not (base / file).is_file():
            raise InputError(f"{given!r} is not 'FILE.py:Class', with a file that exists.")
        try:
            return cls((base / file).read_text(encoding="utf-8-sig"), name, (base / file).resolve())
        except (OSError, UnicodeError) as error:
            raise InputError(f"{file} cannot be read as text in UTF-8: {error}.") from None

    @classmethod
    def pickled(cls, plugin: object) -> "Code":
        """For what has no file that stands alone, such as a class in a notebook. `load_plugin` has seen it."""
        import cloudpickle

        name, data = type(plugin).__name__, textwrap.fill(base64.b64encode(cloudpickle.dumps(plugin)).decode(), 120)
        return cls(_PICKLED.format(name=name, version=sys.version_info[:2], data=data), "kept", Path(f"{name}.py"))

    def run(self) -> Any:
        module = types.ModuleType(f"dolflow_plugin_{hashlib.sha256(self.text.encode()).hexdigest()[:12]}")
        module.__file__ = str(self.path)
        sys.modules[module.__name__] = module
        attempt(self.path.name, lambda: exec(compile(self.text, self.path, "exec"), module.__dict__))
        if not hasattr(module, self.name):
            raise InputError(f"{self.path.name} defines no '{self.name}'.")
        return getattr(module, self.name)


def find_plugin(given: Any, base: Path) -> tuple[Any, str]:
    """The class or instance for 'FILE.py:Class' or `Code`, with its text. A class or an instance passes through."""
    code = Code.read(given, base) if isinstance(given, str) else given
    return (code.run(), code.text) if isinstance(code, Code) else (given, "")


def load_plugin(given: Any, base: Path, kind: type[Plugin], options: dict[str, Any]) -> tuple[Plugin, str]:
    """The object for whatever `find_plugin` takes, and the source text that defines it."""
    import cloudpickle

    given, text = find_plugin(given, base)
    if isinstance(given, type):
        given = attempt(given.__name__, lambda: given(**options))
    elif options:
        raise InputError(f"'{next(iter(options))}' cannot be passed to an object that already exists. Give its class.")
    if not isinstance(given, kind):
        raise InputError(f"{type(given).__name__} must be a subclass of dolflow.{kind.__name__}.")
    if home := sys.modules.get(type(given).__module__):  # an unpickled class may have none
        installed = str(getattr(home, "__file__", "")).startswith(sysconfig.get_path("purelib"))
        if not installed and not home.__name__.startswith("dolflow."):
            cloudpickle.register_pickle_by_value(home)  # workers cannot import it
    attempt(f"sending {type(given).__name__} to workers", lambda: cloudpickle.dumps(given))
    try:
        return given, text or inspect.getsource(type(given))
    except (OSError, TypeError):  # defined in a notebook; a trial of it still notices a change
        return given, ""


def attempt(what: str, action: Callable[[], Any]) -> Any:
    try:
        return action()
    except Exception as error:
        raise InputError(f"{what} raised {type(error).__name__}: {error}") from error


def fingerprint(text: str, *arrays: np.ndarray) -> str:
    rounded = (array.astype(np.float32).tobytes() for array in arrays)
    return hashlib.sha256(text.encode() + b"".join(rounded)).hexdigest()[:16]
