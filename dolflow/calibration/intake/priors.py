"""The user's priors: for each model, a range for any of its quantities."""

import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from dolflow.errors import InputError, suggest
from dolflow.models.base import DamageModel
from dolflow.models.fitting import Setting, forms_of

Ranges = dict[str, tuple[float, float]]


def read_priors(
    source: Mapping[str, Any] | Path | str | None, setting: Setting, models: Mapping[str, DamageModel]
) -> dict[str, Ranges]:
    where, given = (str(source), _load(Path(source))) if isinstance(source, Path | str) else ("priors", source)
    ranges: dict[str, Ranges] = {}
    for model, table in (given or {}).items():
        if model not in models or not isinstance(table, Mapping):
            raise InputError(f"{where}: '{model}' is not a table named for a model. {suggest(model, models)}")
        defaults = forms_of(models[model], setting, {})[0].priors
        for name, ends in table.items():
            if name not in defaults:
                raise InputError(f"{where}: [{model}] has no prior '{name}'. {suggest(name, defaults)}")
            prior = defaults[name]
            is_pair = isinstance(ends, list | tuple) and len(ends) == 2
            if not (is_pair and all(isinstance(end, int | float) for end in ends) and prior.allows(*ends)):
                raise InputError(f"{where}: [{model}] {name} is {ends}. Write [low, high], {prior.rule}.")
            ranges.setdefault(model, {})[name] = (float(ends[0]), float(ends[1]))
    return ranges


def _load(path: Path) -> dict[str, Any]:
    try:
        data = path.read_bytes()
        return tomllib.loads(data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"))
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}).") from None
    except ValueError as error:
        raise InputError(f"{path}: not TOML in UTF-8 ({error}).") from None
