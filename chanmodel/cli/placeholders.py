"""What the help shows after an option: its kind of value or its unit, never a Python type."""

from typing import Any

from typer.core import TyperArgument, TyperCommand, TyperGroup

# One table, so that an option reads the same in every command.
_OPTIONS = {
    "FILE": "--output --config --plot --routes",
    "N": "--n --seed --start --bounces --subcarriers --taps --workers --realization --sectors",
    "NAME": "--model --condition --tables --path-loss --materials --normalize --consistency "
    "--kind --statistic --skip --sheet --rows --direction --like --sounder --scenario",
    "METRES": "--distance --tx-height --rx-height --shadowing-distance --los-distance "
    "--cluster-distance --references",
    "FREQ": "--frequency --bandwidth",
    "TIME": "--delay-spread --interval --duration",
    "TIMES": "--times --waypoint-times",
    "DB": "--k-factor --max-loss --dynamic-range",
    "DBM": "--tx-power",
    "DEGREES": "--downtilt",
    "ANGLES": "--angle-spreads --mean-angles --tx-orientation --rx-orientation",
    "ANTENNA": "--tx --rx",
    "POINTS": "--tx-positions --rx-positions --waypoints --wrap-shifts",
    "VX,VY,VZ": "--velocity --tx-velocity",
    "M/S": "--speed",
    "LxWxH": "--size",
    "LOSS": "--loss",
    "KEY=NAME": "--column",
    "KEY=UNIT": "--unit",
    "MARK": "--decimal",
    "FORMAT": "--to",
    "CHANCE": "--false-alarm",
    "ADDRESS": "--scheduler",
}
_PLACEHOLDERS = {name: shown for shown, names in _OPTIONS.items() for name in names.split()}


def _labelled(parameters: list[Any]) -> list[Any]:
    for parameter in parameters:
        if isinstance(parameter, TyperArgument):
            # Newer Typer prints an argument's type beside its name, and has no setting against it.
            vars(parameter)["display_type_rich"] = lambda ctx: None
        elif parameter.is_flag:
            parameter.metavar = " "  # an empty one would bring the type back
        elif parameter.metavar is None:
            parameter.metavar = _PLACEHOLDERS.get(max(parameter.opts, key=len))
    return parameters


class Command(TyperCommand):
    """A command with placeholders in its help."""

    def get_params(self, ctx: Any) -> list[Any]:
        return _labelled(super().get_params(ctx))


class Group(TyperGroup):
    """The same for a command that has subcommands."""

    def get_params(self, ctx: Any) -> list[Any]:
        return _labelled(super().get_params(ctx))
