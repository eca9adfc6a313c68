"""Headers of two rows, where a name spans several columns or both rows."""

import itertools
import re
from collections.abc import Mapping
from typing import NamedTuple

from chanmodel.io.readers.parsing.columns import Column, is_unit, plain, split_header

_VALUE = re.compile(r"[-+−]?[.,]?\d")
_NUMBERED_NAME = re.compile(r"[\d.,]+ ?[gt]hz|[23]-?d\b.*")
_LIKE_A_UNIT = re.compile(r"[(\[].*[)\]]|[a-z]{1,3}|miles?|yards?")


class Title(NamedTuple):
    """One column's name in each row. Either may be empty."""

    upper: str
    lower: str

    def __str__(self) -> str:
        return f"{self.upper} {self.lower}".strip()

    @property
    def unit(self) -> str | None:
        """From either row. The GHz of "28 GHz" under "Path loss" is part of the name."""
        lower = None if _NUMBERED_NAME.fullmatch(plain(self.lower)) else split_header(self.lower)[1]
        return lower or split_header(self.upper)[1]


def joined(upper: list[str], lower: list[str]) -> list[Title] | None:
    """Each column's title, or None if ``lower`` does not go on with the header."""
    pairs = [(a.strip(), b.strip()) for a, b in itertools.zip_longest(upper, lower, fillvalue="")]
    if any(_VALUE.match(b) and not _NUMBERED_NAME.fullmatch(plain(b)) for _, b in pairs):
        return None
    # A name spans to the right over blanks, or is repeated as pandas writes it.
    spanned = [False] + [
        bool(b and left and b != left and a in ("", above))
        for (above, left), (a, b) in itertools.pairwise(pairs)
    ]
    spans_down = any(a and a == b for a, b in pairs) and any(b and a != b for a, b in pairs)
    if not (any(spanned) or spans_down):
        return None
    titles, group = [], ""
    for (a, b), within, opens in zip(pairs, spanned, [*spanned[1:], False], strict=True):
        group = group if within else a
        if is_unit(b) or (group and not (within or opens) and b != a and _LIKE_A_UNIT.fullmatch(b)):
            titles.append(Title(f"{group} ({b.strip('()[]')})", ""))
        else:
            titles.append(Title(group, "" if b == group else b))
    return titles


def candidates(
    titles: list[Title], wanted: Mapping[str, Column], named: Mapping[str, str]
) -> dict[str, list[int]]:
    """For each wanted column, the titles that could be it: whole, or else by either row."""
    roles = {name: role for role, column in wanted.items() for name in column.names.split()}
    names = [(u + low, u, low) for u, low in (map(_name, title) for title in titles)]
    usual = [next((roles[name] for name in each if name in roles), None) for each in names]
    chosen = {}
    for role, name in named.items():
        exact = [i for i, t in enumerate(titles) if plain(name) in map(plain, (str(t), *t))]
        places = exact or [i for i, each in enumerate(names) if _name(name) in filter(None, each)]
        # A lower name that recurs in every group means the one in this role's own group.
        chosen[role] = [i for i in places if usual[i] == role] or places
    taken = {index for places in chosen.values() for index in places}
    found = {r: [i for i, u in enumerate(usual) if u == r and i not in taken] for r in wanted}
    return {role: places for role, places in (found | chosen).items() if places}


def _name(text: str) -> str:
    return split_header(text)[0]
