"""The short forms in which a command line gives antennas, losses, ranges and lists."""

import inspect
import re
from typing import Any

import numpy as np

from chanmodel.checking.arguments import choice, whole_number
from chanmodel.checking.conditions import CONDITIONS
from chanmodel.checking.units import seconds
from chanmodel.errors import ChanmodelError
from chanmodel.link.antennas.arrays import Antenna, horn, panels, ula, ura
from chanmodel.link.antennas.grips import grip_name
from chanmodel.link.antennas.handsets import handheld
from chanmodel.machine.resources import require_memory
from chanmodel.propagation import losses

_ANTENNAS: dict[str, Any] = {
    "ura": ura,
    "ula": ula,
    "horn": horn,
    "isotropic": Antenna,
    "panels": ura,
    "handheld": handheld,
}
_SIZES = {"ura": (2,), "ula": (1,), "horn": (1, 2), "isotropic": (0,), "panels": (4,)}
TRUTH_VALUES = {"true": True, "false": False, "1": True, "0": False}


def scenario(words: list[str]) -> dict[str, str]:
    """``UMi 142GHz``; also ``UMi 142 GHz``, and ``UMi LOS 142GHz`` as tables are named."""
    if words and words[0].lower().endswith(".toml"):
        raise ChanmodelError(f"{words[0]} is no scenario; did you mean --config {words[0]}?")
    conditions = [word for word in words[1:] if word.upper() in CONDITIONS][:1]
    frequency = " ".join(word for word in words[1:] if word not in conditions)
    found = {
        "scenario": "".join(words[:1]),
        "condition": "".join(conditions),
        "frequency": frequency,
    }
    return {key: text for key, text in found.items() if text}


def antenna(text: str, name: str) -> Antenna:
    """``ura:8x8,polarization=VH`` and the like."""
    kind, positional, named = call(text)
    kind = choice(kind, f"{name} antenna", _ANTENNAS)
    named = {key.strip().lower().replace("-", "_"): value for key, value in named.items()}
    if kind == "handheld":
        return _handheld(positional, named, f"{name} {text!r}")
    sizes = [size for part in positional for size in sides(part)]
    if kind == "panels" and (len(sizes) != 4 or "panel_spacing" not in named):
        raise ChanmodelError(
            f"{name} {text!r} must give the rows and columns of panels, those of a panel, and the "
            "wavelengths between their centres, as in panels:1x2x4x4,panel_spacing=2.5"
        )
    if len(sizes) not in _SIZES[kind]:
        raise ChanmodelError(
            f"{name} {text!r} lacks its size; write it like ura:8x8, ula:4 or horn:10"
        )
    make = _ANTENNAS[kind]
    keywords = [
        n
        for n, p in inspect.signature(make).parameters.items()
        if p.kind is p.KEYWORD_ONLY or n == "spacing"
    ]
    keywords += ["panel_spacing"] if kind == "panels" else []
    named = {choice(key, f"{kind} option", keywords): value for key, value in named.items()}
    for key, value in named.items():
        if key == "element":
            named[key] = _element(str(value))
        elif key.endswith("spacing") and len(steps := sides(value)) > 1:
            named[key] = tuple(steps)
    if kind == "panels":
        spacing = named.pop("panel_spacing")
        return panels(sizes[0], sizes[1], make(*sizes[2:], **named), spacing)
    return make(*sizes, **named)


def _handheld(parts: tuple[Any, ...], named: dict[str, Any], given: str) -> Antenna:
    """``handheld:1,7,3,5,dual,grip=one-hand``. Without numbers it has the default locations."""
    known = [key for key in inspect.signature(handheld).parameters if key != "locations"]
    named = {choice(key, "handheld option", known): value for key, value in named.items()}
    if "dual" in named:
        word = f"{named['dual']:g}" if isinstance(named["dual"], float) else named["dual"]
        named["dual"] = TRUTH_VALUES[choice(word, "value of dual", TRUTH_VALUES)]
    for word in (part for part in parts if isinstance(part, str)):
        if word.lower() != "dual":
            raise ChanmodelError(
                f"{given} has {word!r}, which is neither a location nor 'dual'. A handheld has no "
                "rows and columns; list its locations from 1 to 8, as in handheld:1,7,3,5"
            )
        named["dual"] = True
    if locations := [part for part in parts if not isinstance(part, str)]:
        named["locations"] = locations
    if grip_name(named.get("grip")) == "random" and "seed" not in named:
        raise ChanmodelError(
            f"{given} needs a seed for its grips, so that the command can be repeated; write it "
            "like handheld:grip=random,seed=1"
        )
    return handheld(**named)


def _element(text: str) -> Any:
    """A pattern's name, or the pattern in a file such as ``sector.msi``."""
    if not re.search(r"\.[A-Za-z]\w*$", text):
        return text
    from chanmodel.io.readers.antennas.patterns import read_pattern

    try:
        return read_pattern(text)
    except ChanmodelError as error:
        # The reader's remedies are keywords that element= cannot pass.
        cause, *remedy = str(error).rsplit("; ", 1)
        if not re.search(r"\w=", "".join(remedy)):
            raise
        raise ChanmodelError(
            f"{cause}; for element=, head the columns 'azimuth', 'horizontal (dBi)', 'elevation' "
            "and 'vertical (dBi)'. In Python, cm.io.read_pattern takes other layouts"
        ) from None


def sides(given: Any) -> list[Any]:
    """``120x60x10`` as a list."""
    return [_number(side) for side in str(given).lower().replace("×", "x").split("x")]


def loss(given: str | dict[str, Any]) -> losses.Loss:
    """``rain:25`` or ``atmosphere:humidity=80``; or a config file's table."""
    if isinstance(given, dict):
        return losses.from_record(given)
    kind, positional, named = call(given)
    if any(str(part).split(":")[0].replace("-", "_") in losses.KINDS for part in positional):
        raise ChanmodelError(f"{given!r} names two losses; give each its own --loss")
    return losses.make_loss(kind, positional, named)


def blocker(text: str) -> dict[str, Any]:
    """``5,2,width=4.8,height=1.4,vx=10`` as the keywords of ``block``."""
    _, position, named = call(f"--blocker:{text}")
    known = ("width", "height", "vx", "vy")
    named = {choice(key.strip(), "--blocker option", known): v for key, v in named.items()}
    if len(position) not in (2, 3):
        raise ChanmodelError(
            f"--blocker {text!r} must begin with x,y or x,y,z in m, as in 5,2,width=4.8,height=1.4"
        )
    if named.keys() & {"vx", "vy"}:
        named["velocity"] = (named.pop("vx", 0), named.pop("vy", 0))
    return {"position": position, "model": "38.901", **named}


def distance(given: Any, n: Any) -> Any:
    """``50`` or ``20:100``. In a config file, a pair is a range and a longer list one a channel."""
    if isinstance(given, str) and re.fullmatch(r"[\d.]+ ?m?[-,][\d.]+ ?m?", given):
        raise ChanmodelError(f"distance {given!r} is unclear; write a range like 20:100")
    if isinstance(given, str) and ":" in given:
        return tuple(given.split(":"))
    if not (isinstance(given, list) and len(given) == 2):
        return given
    if n == 2:
        raise ChanmodelError(
            f'with n = 2, distance = {given} could be a range or a list; write a range as "20:100"'
        )
    return tuple(given)


def numbers(given: Any) -> Any:
    """``3,0,0`` as a list, and ``3`` as a number; what a config file gives passes through."""
    if not isinstance(given, str):
        return given
    values = [_number(part) for part in given.split(",")]
    return values if len(values) > 1 else values[0]


def times(given: Any) -> Any:
    """``0:10ms:11`` as first, last and count; or a list."""
    if not (isinstance(given, str) and ":" in given):
        return numbers(given)
    parts = given.split(":")
    if len(parts) != 3:
        raise ChanmodelError(f"times {given!r} must be FIRST:LAST:COUNT, such as 0:10ms:11")
    count = whole_number(_number(parts[2]), "the count in times FIRST:LAST:COUNT", least=2)
    require_memory(8 * count, f"{count:,} times", "ask for fewer")
    return np.linspace(seconds(parts[0], "times"), seconds(parts[1], "times"), count)


def rows(given: Any) -> Any:
    """``0,0,4;50,0,4`` as a list of lists; what a config file gives passes through."""
    if not isinstance(given, str):
        return given
    return [[_number(part) for part in row.split(",")] for row in given.split(";") if row.strip()]


def each(given: Any) -> Any:
    """As ``numbers``, or such an entry for each user: ``0,10|5,20``."""
    if isinstance(given, str) and "|" in given:
        return [numbers(part) for part in given.split("|")]
    return numbers(given)


def bearings(given: Any) -> Any:
    """``0,120,240``, or ``3`` for so many at equal angles from 0. ``30,`` is one bearing."""
    if isinstance(given, str) and given.rstrip().endswith(","):
        return numbers(given.rstrip(", "))
    if isinstance(values := numbers(given), list):
        return values
    count = whole_number(values, "sectors, unless it lists bearings as in 0,120,240,", 1, 24)
    return 360 * np.arange(count) / count


def table(given: list[str] | dict[str, str], name: str) -> dict[str, str]:
    """``KEY=VALUE`` options, or a config file's table."""
    return given if isinstance(given, dict) else pairs(given, name)


def named_numbers(given: Any, name: str) -> Any:
    """``asd=10,asa=45`` as a dictionary; what a config file gives passes through."""
    if not isinstance(given, str):
        return given
    found = pairs([part for part in given.split(",") if part.strip()], name)
    return {key.strip().lower(): _number(value) for key, value in found.items()}


def pairs(items: list[str] | None, name: str) -> dict[str, str]:
    """``KEY=VALUE`` options as a dictionary."""
    for item in items or ():
        if "=" not in item:
            raise ChanmodelError(f"{name} {item!r} must be KEY=VALUE")
    return dict(item.split("=", 1) for item in items or ())


def call(text: str) -> tuple[str, tuple[Any, ...], dict[str, Any]]:
    """``kind:value,key=value`` as a name and its arguments."""
    kind, *parts = (part.strip() for part in text.replace(":", ",", 1).split(","))
    named = pairs([part for part in parts if "=" in part], kind)
    positional = tuple(_number(part) for part in parts if part and "=" not in part)
    return kind, positional, {key: _number(value) for key, value in named.items()}


def _number(text: str) -> Any:
    """A number if the text is one. Other text is left for the library to read or refuse."""
    try:
        value = float(text)
    except ValueError:
        return text.strip()
    # A float would round a long seed.
    return int(text) if 2**53 <= value < 2**64 and text.strip().isdecimal() else value
