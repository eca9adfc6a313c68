"""Frequency sweeps, as network analysers save them."""

import re
from collections.abc import Mapping

import numpy as np
import xarray as xr

from chanmodel.checking.arguments import FileName, file_path
from chanmodel.checking.text import require_file
from chanmodel.errors import ChanmodelError
from chanmodel.io.readers.parsing import formats
from chanmodel.io.readers.sweeps.sweep_tables import table_sweep
from chanmodel.io.readers.sweeps.touchstone import touchstone_sweep

_LIMIT = 100_000_000  # bytes
_MOST_HERTZ, _MOST_RESPONSE = 1e15, 1e10
_NO_RESPONSE, _FAINT_RESPONSE = 1e-45, 1e-15  # -900 dB and -300 dB
_NOT_READ = {
    ".cti": "a CITIfile",
    ".citi": "a CITIfile",
    ".mdf": "an MDIF file",
    ".mdif": "an MDIF file",
    ".ntwk": "a pickled scikit-rf network",
    ".mat": "a MATLAB file",
} | dict.fromkeys((".sta", ".csa", ".cst", ".znx", ".zvx"), "an instrument's state or a project")


def read_sweep(
    file: FileName,
    parameter: str | None = None,
    *,
    block: int | None = None,
    sheet: str | int | None = None,
    units: Mapping[str, str] | None = None,
    decimal: str | None = None,
) -> xr.DataArray:
    """One trace of a network analyser: complex and linear, along ascending ``frequency`` (Hz).

    The phase is kept as saved, so a delay τ is exp(−j2πfτ). The result goes straight into
    ``analysis.sweep_statistics`` and ``analysis.extract_paths``.

    Args:
        file: Touchstone 1 or 2 (``.s2p``, ``.ts`` and the like; needs the ``touchstone`` extra),
            or a CSV or xlsx table. A table has a frequency column and, for each trace, magnitude
            and phase or real and imaginary parts. At most 100 MB, and 64 ports.
        parameter: Such as ``"S11"``, ``"S10,2"``, or a trace's name in a table. The default is
            S21, or a table's one trace if it names no S-parameter.
        block: Which of a file's tables to read, from 0, where several hold that trace.
        sheet: Of a workbook, by name or from 0.
        units: What a table's header leaves unsaid: ``"frequency"`` (such as ``"GHz"``),
            ``"magnitude"`` (``"dB"`` or ``"linear"``) and ``"phase"`` (``"deg"`` or ``"rad"``).
            Giving the last two says that two columns ``Formatted Data`` are magnitude and phase.
        decimal: ``"."`` or ``","``, where a table leaves it in doubt.
    """
    path = file_path(file, "file")
    require_file(path, _LIMIT)
    if parameter is not None and not isinstance(parameter, str):
        raise ChanmodelError(f'parameter must be a name such as "S21", not {parameter!r}')
    if kind := _NOT_READ.get(suffix := path.suffix.lower()):
        raise ChanmodelError(f"{path} is {kind}, which is not read; export Touchstone or CSV")
    formats.refuse_others(path, formats.TOUCHSTONE)
    with np.errstate(all="ignore"):  # an overflow is refused below
        if re.fullmatch(r"\.([syzgh]\d+p|snp|ts)", suffix):
            if any(option is not None for option in (block, sheet, units, decimal)):
                raise ChanmodelError(
                    f"{path} is Touchstone; leave out block, sheet, units and decimal, which are "
                    "for tables"
                )
            name, frequency, response = touchstone_sweep(path, parameter or "S21")
        elif formats.identify(path) == formats.TOUCHSTONE:
            raise ChanmodelError(
                f"{path} is Touchstone, whose suffix counts its ports; name it like dut.s2p"
            )
        else:
            name, frequency, response = table_sweep(path, parameter, block, sheet, units, decimal)
    wrong = ~((frequency >= 0) & (frequency < _MOST_HERTZ) & (np.abs(response) < _MOST_RESPONSE))
    if wrong.any():
        raise ChanmodelError(
            f"{path}: point {wrong.argmax() + 1} of {name} is not finite, is over 200 dB, or has "
            "a negative frequency or one over 1 PHz; correct or remove it"
        )
    size = np.abs(response)
    if (void := (size > 0) & (size < _NO_RESPONSE)).any() and size.max() > _FAINT_RESPONSE:
        raise ChanmodelError(
            f"{path}: point {void.argmax() + 1} of {name} is under -900 dB, which "
            "stands for no value; remove it"
        )
    order = np.argsort(frequency)
    frequency, response = frequency[order], response[order]
    if (again := np.diff(frequency) == 0).any():
        raise ChanmodelError(
            f"{path} has {frequency[again.argmax()]:.12g} Hz more than once; give each sweep its "
            "own file or header, and save frequencies with all their digits"
        )
    along = ("frequency", frequency, {"units": "Hz", "long_name": "frequency"})
    return xr.DataArray(response, {"frequency": along}, "frequency", name, {"units": "1"})
