"""The short form in which a command line gives the model and its options."""

import dataclasses
from typing import Any

from chanmodel.checking.arguments import choice
from chanmodel.cli.parsing import notation
from chanmodel.errors import ChanmodelError
from chanmodel.models.protocol import Options
from chanmodel.models.registry import DEFAULT, MODELS, OPTIONS

_EXAMPLES = (
    "38.901:release=16,indoor=0.8,hall=120x60x10,oxygen or 38.811:altitude=35786km,elevation=30"
)


def model(given: Any) -> str | Options:
    """``38.901:release=16,oxygen``, or a config file's table with a ``name``."""
    name, options = _parts(DEFAULT if given is None else given)
    name = choice(name, "model", MODELS)
    if name not in OPTIONS:
        if options:
            raise ChanmodelError(f"the model {name} has no options; leave {options[0][0]} out")
        return name
    defaults = {field.name: field.default for field in dataclasses.fields(OPTIONS[name])}
    values: dict[str, Any] = {}
    for word, value in options:
        key = choice(word.replace("-", "_"), f"{name} option", defaults)
        if key in values:
            raise ChanmodelError(f"the model is given {key} twice; keep one")
        values[key] = _value(key, value, is_switch=defaults[key] is False)
    return OPTIONS[name](**values)


def _parts(given: Any) -> tuple[str, list[tuple[str, Any]]]:
    """The name, and each option with its value, or None if it stands alone."""
    if isinstance(given, dict):
        if "name" not in given:
            raise ChanmodelError('the table [model] lacks its name; add name = "38.901"')
        return str(given["name"]), [item for item in given.items() if item[0] != "name"]
    name, *words = str(given).replace(":", ",", 1).split(",")
    options = [word.partition("=") for word in words if word.strip()]
    if any(not key.strip()[:1].isalpha() for key, _, _ in options):
        raise ChanmodelError(
            f"model {given!r} has a value without a name; write it like {_EXAMPLES}"
        )
    return name, [(key.strip(), value if sign else None) for key, sign, value in options]


def _value(key: str, given: Any, is_switch: bool) -> Any:
    if given is None:
        if not is_switch:
            raise ChanmodelError(f"the model's {key} needs a value; write {key}=VALUE")
        return True
    if not isinstance(given, str):
        return given
    text = given.strip().lower()
    if is_switch:
        return notation.TRUTH_VALUES.get(text, given)
    return notation.sides(text) if key == "hall" else notation.numbers(text.replace(";", ","))
