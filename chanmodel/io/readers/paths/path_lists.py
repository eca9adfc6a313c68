"""Lists of paths from sounders, ray tracers and NYUSIM."""

from collections.abc import Mapping
from pathlib import Path

import xarray as xr

from chanmodel.checking.arguments import FileName, file_path
from chanmodel.checking.units import Quantity, dbm
from chanmodel.errors import ChanmodelError, warn
from chanmodel.io.readers import plausibility
from chanmodel.io.readers.parsing import formats
from chanmodel.io.readers.paths import insite, nyusim_results, path_tables, qd_traces
from chanmodel.io.readers.paths.imported import assemble
from chanmodel.propagation.inputs import carrier_hertz


def read_paths(
    file: FileName,
    *,
    frequency: Quantity | None = None,
    condition: str | None = None,
    tx_power: Quantity | None = None,
    sheet: str | int | None = None,
    columns: Mapping[str, str] | None = None,
    units: Mapping[str, str] | None = None,
    decimal: str | None = None,
    interval: Quantity | None = None,
) -> xr.Dataset:
    """Read a list of paths as the path dataset.

    A table needs a delay for each path, and a power or a complex amplitude. Unused slots, such as
    those with a delay of −1 s, are left out with a warning. Paths form one channel while their
    link, transmitter, receiver, distance and positions agree. A wide table has one row a link
    and numbered columns, such as ``delay_1``; ``columns`` names those without their number.
    Variables that the file lacks hold stand-ins, which the attribute ``unmeasured`` names. The
    attribute ``unread_columns`` names a table's other columns. The other keywords are those of
    ``read_path_loss``.

    Args:
        file: CSV, TSV, xlsx, or a file or folder of NYUSIM's results (text or .mat), of Wireless
            InSite's paths (.p2m) or of Q-D traces (text or JSON lines).
        frequency: Carrier in Hz, unless the file gives it.
        condition: ``"LOS"`` or ``"NLOS"``, for a file that does not say.
        tx_power: In dBm, to turn received powers into path loss. The default is what NYUSIM
            saved or its Path Loss column shows, or else 30; for Wireless InSite it is 0.
        interval: In s, between the time steps of a Q-D trace. The default is the scenario's.

    Returns:
        The path dataset. A Q-D trace has the coordinates ``tx_index`` and ``rx_index``, which are
        its node numbers, and ``time`` (s) if it has several steps. Wireless InSite's links
        have the same two, counted from 0, and NYUSIM's results have ``run``. The RF bandwidth
        that NYUSIM saved is the attribute ``rf_bandwidth`` (Hz).
    """
    path = file_path(file, "file")
    carrier = None if frequency is None else carrier_hertz(frequency)
    tx_power = None if tx_power is None else dbm(tx_power, "tx_power")
    formats.refuse_others(path, formats.MATLAB, formats.INSITE_PATHS)
    given = nyusim_results.NyusimSettings(carrier, tx_power, condition)
    options = {"sheet": sheet, "columns": columns, "units": units}
    traced = insite.is_output(path)
    # Named columns show that a text file has a header, whatever it is called.
    if traced or (nyusim_results.is_result(path) and not (columns and path.suffix == ".txt")):
        kind = "Wireless InSite's output" if traced else "NYUSIM's output"
        _warn_of_unused(path, kind, options | {"decimal": decimal, "interval": interval})
        found = insite.read(path, carrier, tx_power) if traced else nyusim_results.read(path, given)
    elif qd_traces.is_trace(path):
        _warn_of_unused(path, "a Q-D trace", {"tx_power": tx_power, "decimal": decimal} | options)
        found = qd_traces.read(path, carrier, interval)
    elif interval is not None:
        raise ChanmodelError(f"{path} is not a Q-D trace, so it has no steps; leave interval out")
    else:
        return path_tables.read(path, given, sheet, columns, units, decimal)
    paths = assemble(path, found, condition)
    plausibility.check_gains(str(path), paths["path_loss"].to_numpy())
    return paths


def _warn_of_unused(path: Path, kind: str, options: Mapping[str, object]) -> None:
    if unused := [name for name, value in options.items() if value not in (None, {})]:
        warn(f"{path} is {kind}, which has no use for {', '.join(unused)}; leave it out")
