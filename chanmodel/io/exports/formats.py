"""Handing channels to other programs."""

import importlib
import inspect
from typing import Any

import xarray as xr

from chanmodel.checking.arguments import FileName, choice, file_path, flag
from chanmodel.dataset import schema
from chanmodel.errors import ChanmodelError, suggestion, warn

# Each is a module of this package, with a function write(paths, target, overwrite, **options).
FORMATS = ("csv", "deepmimo", "matlab", "ns3", "nyusim", "quadriga", "sigmf", "sionna")
_PACKAGES = ("ns3", "sionna")  # these have that function in their module ``export``


def export(
    paths: xr.Dataset, to: str, target: FileName, *, overwrite: bool = False, **options: Any
) -> None:
    """Write channels in another program's format. The output appears whole or not at all.

    Args:
        paths: A path dataset, or a selection of one.
        to: ``"csv"``, ``"matlab"``, ``"quadriga"`` or ``"sionna"``, which write a file;
            ``"deepmimo"``, ``"ns3"`` or ``"nyusim"``, which write a folder; or ``"sigmf"``, which
            writes a pair of files.
        target: That file or folder, or the name that the pair shares.
        overwrite: Replace an earlier export. A folder that holds anything else is never replaced.
        options: ``tx`` and ``rx`` antennas for quadriga, sigmf, sionna and nyusim; ``velocity``,
            ``tx_velocity``, ``times``, ``near_field`` and ``normalize`` for sigmf and sionna;
            ``sample_rate`` (Hz), ``n_taps`` and ``first_tap`` for sigmf; ``direction`` for sionna;
            ``tx_power`` (dBm, or as ``"1 W"``) for nyusim; ``duration`` (s) for ns3.
    """
    to = choice(to, "export format", FORMATS)
    known = options_of(to)
    for name in options.keys() - set(known):
        hint = suggestion(name, known) if known else "it takes none"
        raise ChanmodelError(f"the {to} export has no option {name!r}; {hint}")
    schema.require(paths, *schema.VARIABLES)
    if (
        "tx_element" in paths.dims
        and to in ("quadriga", "sigmf", "sionna")
        and not {"tx", "rx"} & options.keys()
    ):
        warn(
            f"the {to} export starts from the paths, with one isotropic element at each end; to "
            "use the antennas of the stored response, give them again as tx and rx (--tx, --rx)"
        )
    paths = schema.batched(paths if to == "matlab" else schema.without_responses(paths))
    if not paths.sizes["realization"]:
        raise ChanmodelError("paths holds no realization; there is nothing to export")
    _writer(to)(paths, file_path(target, "target"), flag(overwrite, "overwrite"), **options)


def options_of(to: str) -> list[str]:
    """The names of the options that a format takes."""
    return list(inspect.signature(_writer(choice(to, "export format", FORMATS))).parameters)[3:]


def _writer(to: str) -> Any:
    module = f"{to}.export" if to in _PACKAGES else to
    return importlib.import_module(f"chanmodel.io.exports.{module}").write
