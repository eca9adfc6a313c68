"""The loss of each row of a table: given, or from a received power, or only a limit."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from chanmodel.checking.arguments import flag, number
from chanmodel.checking.units import Quantity, dbm
from chanmodel.dataset import schema
from chanmodel.errors import ChanmodelError, warn
from chanmodel.io.readers.parsing.columns import (
    DECIBELS,
    LINEAR_UNITS,
    POWER_UNITS,
    Column,
    in_decibels,
    plain,
)
from chanmodel.io.readers.parsing.numerals import ABOVE, BELOW, OUTAGE
from chanmodel.io.readers.parsing.read_rows import ReadRows
from chanmodel.io.readers.plausibility import refuse_placeholders

POWER_NAMES = "receivedpower rxpower pr prx rssi rss power omnipower omnireceivedpower"
LABELS = {name: variable.attrs for name, variable in schema.VARIABLES.items()} | {
    "loss_limit": {"units": "dB", "long_name": "largest measurable path loss"},
    "outage": {"long_name": "outage: the path loss is only a lower bound"},
    "frequency": {"units": "Hz", "long_name": "carrier frequency"},
}
_LOSS_NAMES = "pathloss pl loss omnipl omnipathloss measuredpathloss"
_LIMIT_NAMES = (
    "losslimit pathlosslimit pllimit maxloss maxpl maxpathloss maximumpathloss "
    "maxmeasurablepl maxmeasurablepathloss maximummeasurablepathloss"
)
_FLAGS = dict.fromkeys(("1", "true", "yes", "y", "x", "outage"), True)
_FLAGS |= dict.fromkeys(("0", "false", "no", "n", "ok", "-"), False)
_MOST_LIMIT = 300.0  # dB; more is a placeholder, such as 999


@dataclass(frozen=True)
class Losses:
    """How one file's losses are read. ``marks`` fills as its columns are parsed."""

    outages: bool
    max_loss: float | None
    tx_power: float | None
    marks: dict[int, str] = dataclasses.field(default_factory=dict)

    @classmethod
    def checked(cls, outages: bool, max_loss: float | None, tx_power: Quantity | None) -> Self:
        return cls(
            flag(outages, "outages"),
            None if max_loss is None else number(max_loss, "max_loss (dB)", 1, _MOST_LIMIT),
            None if tx_power is None else dbm(tx_power, "tx_power"),
        )

    @property
    def role(self) -> str:
        return "path_loss" if self.tx_power is None else "power"

    def columns(
        self, named: Mapping[str, str] | None, required: bool, limits: bool
    ) -> dict[str, Column]:
        """The columns to look for, given those that the caller ``named``."""
        if self.tx_power is None and (named or {}).get("power"):
            raise ChanmodelError("a received power needs the power sent; give tx_power= in dBm")
        if self.tx_power is not None and (named or {}).get("path_loss"):
            raise ChanmodelError(
                "tx_power is for a column of received power; name that with columns={'power': "
                "name}, or leave tx_power out"
            )
        loss = Column(_LOSS_NAMES, DECIBELS, "db", required=required, marks=self.marks)
        power = Column(POWER_NAMES, POWER_UNITS, required=True, one_unit=True, marks=self.marks)
        wanted = {self.role: loss if self.tx_power is None else power}
        wanted["outage"] = Column("outage isoutage inoutage outageflag censored")
        if limits:
            wanted["loss_limit"] = Column(_LIMIT_NAMES, DECIBELS, "db")
        if limits and self.tx_power is not None:
            wanted["power_limit"] = Column(
                "powerlimit minpower sensitivity rxsensitivity", POWER_UNITS, one_unit=True
            )
        return wanted

    def resolved(self, table: ReadRows, heard: np.ndarray | bool = False) -> ReadRows:
        """With ``path_loss``, ``loss_limit`` where any is known, and ``outage`` as 0 or 1.

        An outage's loss is its limit if outages are kept, and else NaN. A blank loss is no outage
        in the rows that were ``heard``, as their other measurements show.
        """
        values, blank = dict(table.values), np.full(len(table.lines), np.nan)
        marks = np.array([self.marks.get(line, "") for line in table.lines.tolist()], str)
        right, wrong = (ABOVE, BELOW) if self.tx_power is None else (BELOW, ABOVE)
        table.refuse(
            self.role,
            marks == wrong,
            f"is marked {wrong!r}, but an outage is a loss above a limit or a power below one; "
            "correct it, or leave the cell empty",
        )
        loss, limit = values.pop("path_loss", blank), values.pop("loss_limit", blank)
        if self.tx_power is not None:
            loss = self.tx_power - _dbm(table, "power")
            del values["power"]
            if values.pop("power_limit", None) is not None:
                limit = _first(limit, self.tx_power - _dbm(table, "power_limit"))
        limit = _first(limit, blank if self.max_loss is None else self.max_loss)
        outage = np.isin(marks, (right, OUTAGE)) | self._flagged(table)
        outage |= np.isnan(loss) & np.logical_not(heard)
        limit = np.where(marks == right, loss, limit)
        if self.outages:
            # A plain number in a flagged row may be a placeholder, so it comes last.
            limit = np.where(outage, _first(limit, loss), limit)
        values["path_loss"] = np.where(outage, limit if self.outages else np.nan, loss)
        values |= {"outage": outage.astype(float), "loss_limit": limit}
        title = table.headers.get(self.role, "path loss")
        headers = {"loss_limit": title, **table.headers, "path_loss": title}
        labels = {role: words for role, words in table.labels.items() if role != "outage"}
        return dataclasses.replace(table, values=values, headers=headers, labels=labels)

    def check(self, table: ReadRows) -> None:
        """Refuse impossible losses and outages without a limit, among the rows that are kept."""
        loss = table.values["path_loss"]
        table.refuse(
            "path_loss",
            loss <= 0,
            "is not a loss; if these are gains, change their sign"
            if self.tx_power is None
            else "is the loss in dB, so more power arrives than was sent; check tx_power= and the "
            "unit",
        )
        limit, outage = table.values["loss_limit"], table.values["outage"] == 1
        if (unknown := outage & np.isnan(limit)).any():
            raise ChanmodelError(
                f"{table.place}, line {table.lines[unknown][0]} is an outage without a limit; give "
                "the largest measurable loss as max_loss= in dB, in a column 'loss limit', or in "
                "the cell, as in '> 150'"
            )
        refuse_placeholders(table.where(~outage), "path_loss")
        table.refuse(
            "loss_limit",
            (limit <= 0) | (limit > _MOST_LIMIT),
            "is not a sounder's largest measurable loss in dB; correct it, or clear it and give "
            "max_loss=",
        )
        if self.outages and (beyond := ~outage & (loss >= limit)).any():
            warn(
                f"{table.place}: {beyond.sum()} losses reach their limit, yet are read as measured "
                f"(first on line {table.lines[beyond][0]}); if they are outages, write 'outage' "
                "there or flag them in a column 'outage'"
            )

    def _flagged(self, table: ReadRows) -> np.ndarray:
        nowhere = np.zeros(len(table.lines), bool)
        if "outage" not in table.values:
            return nowhere
        words = [plain(label).removesuffix(".0") for label in table.labels["outage"]] + ["no"]
        codes = np.nan_to_num(table.values["outage"], nan=-1).astype(int)
        strange = np.array([word not in _FLAGS for word in words])[codes]
        if strange.any() and not self.outages:  # such as a probability of outage
            return nowhere
        table.refuse(
            "outage",
            strange,
            "is neither yes nor no; to ignore that column, give columns={'outage': ''}",
        )
        return np.array([_FLAGS.get(word, False) for word in words])[codes]


def _first(preferred: np.ndarray, otherwise: np.ndarray | float) -> np.ndarray:
    return np.where(np.isnan(preferred), otherwise, preferred)


def _dbm(table: ReadRows, role: str) -> np.ndarray:
    """NaN where nothing arrived."""
    power, unit = table.values[role], table.units[role]
    if unit in LINEAR_UNITS:
        table.refuse(role, power < 0, f"is not a power in {unit}; give units={{{role!r}: 'dBm'}}")
    return in_decibels(power, unit)
