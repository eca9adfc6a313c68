"""``chanmodel plot``, and saving any command's picture."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from chanmodel.cli.options import Channels, Force, Text, option
from chanmodel.errors import ChanmodelError, warn

_KINDS = (
    "overview",
    "delay-profile",
    "departure",
    "arrival",
    "path-loss",
    "cdf",
    "response",
    "coverage",
    "track",
    "rays",
)
_OF_MANY = ("path-loss", "cdf", "coverage", "track")
_SUFFIXES = (".png", ".pdf", ".svg", ".jpg", ".eps")
_MOST_CHANNELS = 50_000


def plot(
    file: Channels,
    output: Annotated[
        Path, option("FILE", "The file to write: .png, .pdf or .svg.", "-o", "--output")
    ],
    kind: Annotated[
        Text, option("NAME", f"The kind of plot: {', '.join(_KINDS)}. The default is overview.")
    ] = None,
    realization: Annotated[
        int, option("N", "The index of the channel to show. The default is 0, the first.")
    ] = 0,
    statistic: Annotated[
        Text,
        option(
            "NAME",
            "The statistic for --kind cdf: rms_delay_spread (the default), asd, zsd, asa, zsa or "
            "k_factor.",
        ),
    ] = None,
    buildings: Annotated[
        Text, option("FILE", "The buildings to draw with --kind coverage, as for generate.")
    ] = None,
    force: Force = False,
) -> None:
    """Draw a file's channels. Distributions use at most 50,000 of them.

    For example: chanmodel plot umi.nc -o umi.png
    """
    from chanmodel import plot as pictures
    from chanmodel.checking.arguments import choice, whole_number
    from chanmodel.cli.parsing import conditions
    from chanmodel.dataset import schema
    from chanmodel.io.storage.files import open_lazily

    is_chosen = bool(kind or statistic)
    kind = choice((kind or ("cdf" if statistic else "overview")).replace("_", "-"), "kind", _KINDS)
    if statistic and kind != "cdf":
        raise ChanmodelError(f"--statistic is for --kind cdf, not {kind}; leave one of them out")
    if buildings and kind != "coverage":
        raise ChanmodelError(f"--buildings is for --kind coverage, not {kind}; add that flag")
    city = conditions.buildings(buildings) if buildings else None
    check_picture(output, force)
    with open_lazily(file) as stored:
        if not hasattr(stored, "data_vars"):  # a response saved on its own
            if is_chosen and kind != "response":
                warn(f"{file} holds only a response, so that is drawn, and not the {kind}")
            stored, kind = stored.to_dataset(name="cfr"), "response"
        moves_window = kind in ("path-loss", "cdf") and realization >= _MOST_CHANNELS
        if realization and kind in _OF_MANY and not moves_window:
            warn(f"--realization is ignored, because --kind {kind} shows many channels")
        data = schema.batched(stored)
        index = whole_number(realization, "realization", most=max(data.sizes["realization"] - 1, 0))
        one = data.isel(realization=slice(index, index + 1))
        first = max(index + 1 - _MOST_CHANNELS, 0)
        many = data.isel(realization=slice(first, first + _MOST_CHANNELS))
        if kind == "response" and not {"cfr", "cir"} & set(data):
            raise ChanmodelError(
                f"{file} holds no response; generate it with --bandwidth and --subcarriers"
            )
        draw: dict[str, Callable[[], Any]] = {
            "overview": lambda: pictures.overview(many, index - first),
            "delay-profile": lambda: pictures.delay_profile(one),
            "departure": lambda: pictures.angular_spectrum(one, "departure"),
            "arrival": lambda: pictures.angular_spectrum(one, "arrival"),
            "path-loss": lambda: pictures.path_loss(many),
            "cdf": lambda: pictures.cdf(many, statistic or "rms_delay_spread"),
            "response": lambda: pictures.response(one["cfr" if "cfr" in one else "cir"]),
            "coverage": lambda: pictures.coverage(stored, buildings=city),
            "rays": lambda: pictures.rays(one),
            "track": lambda: pictures.track_profile(stored),
        }
        save_picture(draw[kind](), output, force)
    print(f"Wrote {output}")


def check_picture(path: Path | None, overwrite: bool) -> None:
    """Refuse a picture's name before the work, and get ready to draw without a screen."""
    if path is None:
        return
    import matplotlib

    from chanmodel.machine.atomic import check_target

    if path.suffix.lower() not in _SUFFIXES:
        raise ChanmodelError(f"cannot tell the format of {path}; end it in .png, .pdf or .svg")
    check_target(path, overwrite)
    matplotlib.use("Agg")


def save_picture(drawn: Any, path: Path, overwrite: bool) -> None:
    """Save a figure, or the figure of some axes, whole or not at all."""
    import matplotlib.pyplot as plt

    from chanmodel.machine.atomic import whole_file

    with whole_file(path, overwrite) as scratch:
        drawn.figure.savefig(scratch, format=path.suffix[1:].lower(), dpi=110)
    plt.close(drawn.figure)
