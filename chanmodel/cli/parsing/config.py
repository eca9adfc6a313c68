"""The settings of ``chanmodel generate``, from flags and a config file."""

import re
from pathlib import Path
from typing import Any, Self

from pydantic import ConfigDict

from chanmodel.checking.toml_files import Record, checked, read_toml
from chanmodel.cli import generate_options
from chanmodel.cli.generate_options import FLAGS, GenerateOptions, RunKind, flag_names
from chanmodel.cli.parsing import notation, places
from chanmodel.errors import ChanmodelError, warn
from chanmodel.models.tcsl.tables.families import FAMILIES


class Config(GenerateOptions, Record):
    """The options of one run."""

    model_config = ConfigDict(strict=True)  # so that "no" is not taken for a switch's value

    @classmethod
    def merged(cls, file: Path | None, words: list[str], flags: dict[str, Any]) -> Self:
        """The file's keys, overridden by the arguments and the flags that were given."""
        keys = {} if file is None else _beside(file, read_toml(file))
        given = {key: value for key, value in flags.items() if value not in (None, [], ())}
        named = notation.scenario(words)
        if (word := named.get("condition")) and given.get(
            "condition", word
        ).upper() != word.upper():
            warn(f"{word} is ignored, because --condition {given['condition']} is given too")
        given = named | given
        config = checked(cls, keys | given, str(file or "the command line"))
        config.require(
            ("scenario", "frequency", "output"), "as in: chanmodel generate UMi 142GHz -o umi.nc"
        )
        return config

    def given(self, keys: tuple[str, ...]) -> dict[str, Any]:
        values = {key: getattr(self, key) for key in keys}
        return {
            key: value for key, value in values.items() if value is not None and value is not False
        }

    def require(self, keys: tuple[str, ...], hint: str) -> None:
        if missing := [key for key in keys if getattr(self, key) is None]:
            raise ChanmodelError(f"{missing[0].replace('_', '-')} is missing; {hint}")

    def forbid(self, keys: tuple[str, ...], reason: str) -> None:
        for key in self.given(keys):
            raise ChanmodelError(f"{flag_names(key)[0].partition('/')[0]} {reason}")

    def check_options(self, run: RunKind) -> None:
        """Refuse the options that this kind of run has no use for, and those that lack another."""
        for key, flag in FLAGS.items():
            if run not in (runs := flag.runs or flag.section.runs):
                self.forbid((key,), reason := self._why_not(key, run, runs))
                if getattr(self, key) is not getattr(GenerateOptions, key):  # a switch turned off
                    warn(f"--no-{key} {reason}, so it is ignored")
        for key, flag in FLAGS.items():
            if flag.needs and not self.given(flag.needs.keys):
                self.forbid((key,), flag.needs.reason)
        if self.los_distance is not None and self.condition is not None:
            warn("--los-distance is ignored, because --condition fixes the LOS state")
        if self.workers is not None and self.scheduler is not None:
            warn("--workers is ignored, because the cluster of --scheduler does the work")

    def _why_not(self, key: str, run: RunKind, runs: RunKind) -> str:
        """Why an option that serves ``runs`` does not serve ``run``."""
        if run in RunKind.ROOM | RunKind.CLUSTERED:
            return f"has no meaning for {self.scenario}"
        if runs is RunKind.CLUSTERED:
            return "is for the scenario clustered"
        if runs is RunKind.ROOM:
            return "is for the scenarios room and open-area"
        if run is RunKind.PROFILE:
            return f"has no meaning for {self.scenario}, which is a link-level profile"
        if runs is RunKind.PROFILE:
            other = "; for a scenario, write --model 38.901:release=16" if key == "release" else ""
            return f"is for a profile, such as CDL-C or TDL-A{other}"
        if run is RunKind.LINKS:
            return "is for independent drops, and has no meaning with positions"
        return "needs --tx-positions, and --rx-positions or --waypoints"


def _beside(file: Path, keys: dict[str, Any]) -> dict[str, Any]:
    """The files that a config names are found from its own folder."""

    def found(name: str) -> str:
        return str(file.parent / Path(name.strip()).expanduser())

    for key, value in keys.items():
        if key not in FLAGS or not isinstance(value, str):
            continue
        if FLAGS[key].metavar == generate_options.ANTENNA:
            pattern_file = r"(element\s*=\s*)([^,]+\.[A-Za-z]\w*)"
            keys[key] = re.sub(pattern_file, lambda match: match[1] + found(match[2]), value)
        elif _is_file_name(key, value):
            keys[key] = found(value)
    return keys


def _is_file_name(key: str, value: str) -> bool:
    match FLAGS[key].metavar:
        case generate_options.POINTS:
            return places.is_file_name(value)
        case generate_options.NAME_OR_FILE if key == "tables":  # a folder has no suffix
            return value.strip().lower() not in FAMILIES
        case generate_options.NAME_OR_FILE:
            return bool(Path(value).suffix)
    return FLAGS[key].metavar == generate_options.FILE
