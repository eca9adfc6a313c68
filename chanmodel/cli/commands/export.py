"""``chanmodel export``."""

from pathlib import Path
from typing import Annotated, Any

from chanmodel.cli.generate_options import FLAGS
from chanmodel.cli.options import RX_HELP, TX_HELP, Channels, Force, Text, option, switch
from chanmodel.errors import ChanmodelError

_ANTENNAS, _SIONNA = "For quadriga, sigmf, sionna and nyusim", "For sionna"
_MOTION, _SIGMF = "For sigmf and sionna", "For sigmf"


def export(
    file: Channels,
    to: Annotated[
        str,
        option(
            "FORMAT",
            "The format. csv, matlab, quadriga and sionna write a file; deepmimo, ns3 and nyusim "
            "write a folder; sigmf writes a pair of files.",
        ),
    ],
    output: Annotated[Path, option("PATH", "The file or folder to write.", "-o", "--output")],
    tx: Annotated[Text, option("ANTENNA", TX_HELP, panel=_ANTENNAS)] = None,
    rx: Annotated[Text, option("ANTENNA", RX_HELP, panel=_ANTENNAS)] = None,
    tx_power: Annotated[
        Text, option("POWER", "The transmit power for nyusim, such as 1W. The default is 30dBm.")
    ] = None,
    duration: Annotated[
        Text, option("TIME", "How long a static scenario lasts, for ns3. The default is 1s.")
    ] = None,
    times: Annotated[Text, option("TIMES", FLAGS["times"].help, panel=_MOTION)] = None,
    velocity: Annotated[
        Text, option("VX,VY,VZ", "The receivers' velocity in m/s. It needs --times.", panel=_MOTION)
    ] = None,
    tx_velocity: Annotated[
        Text,
        option("VX,VY,VZ", "The transmitters' velocity in m/s. It needs --times.", panel=_MOTION),
    ] = None,
    near_field: Annotated[bool, switch(FLAGS["near_field"].help, "--near-field", _MOTION)] = False,
    direction: Annotated[
        Text, option("NAME", "The direction of the links: downlink or uplink.", panel=_SIONNA)
    ] = None,
    sample_rate: Annotated[
        Text, option("FREQUENCY", "The radio's sample rate, such as 122.88MHz.", panel=_SIGMF)
    ] = None,
    n_taps: Annotated[
        int | None,
        option("N", "The number of taps to keep. The default covers all paths.", panel=_SIGMF),
    ] = None,
    first_tap: Annotated[
        int | None,
        option(
            "N",
            "The excess delay of the first tap, in samples, from -6. By default the taps start "
            "where they hold the most power.",
            panel=_SIGMF,
        ),
    ] = None,
    keep_path_loss: Annotated[
        bool, switch("Leave the path loss in the taps.", "--keep-path-loss", _SIGMF)
    ] = False,
    force: Force = False,
) -> None:
    """Write channels in another program's format.

    For example: chanmodel export umi.nc --to matlab -o umi.mat
    """
    from chanmodel.cli.parsing import notation
    from chanmodel.io.exports import formats, sigmf
    from chanmodel.io.storage import files

    given: dict[str, Any] = {"tx_power": tx_power, "duration": duration, "direction": direction}
    given |= {
        end: text and notation.antenna(text, f"--{end}") for end, text in (("tx", tx), ("rx", rx))
    }
    given |= {
        "times": times and notation.times(times),
        "velocity": velocity and notation.numbers(velocity),
        "tx_velocity": tx_velocity and notation.numbers(tx_velocity),
        "near_field": near_field or None,
        "sample_rate": sample_rate,
        "n_taps": n_taps,
        "first_tap": first_tap,
        "normalize": False if keep_path_loss else None,
    }
    given = {name: value for name, value in given.items() if value is not None}
    _require_known(given, formats.options_of(to), to)
    with files.open_lazily(file) as paths:
        formats.export(paths, to, output, overwrite=force, **given)
        written = sigmf.file_names(output) if to.strip().lower() == "sigmf" else [output]
        count = paths.sizes.get("realization", 1)
        print(f"Wrote {count:,} channels to {' and '.join(map(str, written))}")


def _require_known(given: dict[str, Any], known: list[str], to: str) -> None:
    """Name the flag that the user typed, and not the keyword behind it."""
    for name in given:
        if name not in known:
            flags = ", ".join(f"--{_flag(other)}" for other in known) or "none"
            raise ChanmodelError(f"the {to} export has no option {_flag(name)!r}; it takes {flags}")


def _flag(name: str) -> str:
    return "keep-path-loss" if name == "normalize" else name.replace("_", "-")
