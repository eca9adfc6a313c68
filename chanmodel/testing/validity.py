"""The rules of the path dataset, as an assertion."""

import math
import numbers
from collections.abc import Iterator

import numpy as np
import xarray as xr

from chanmodel.checking.arguments import flag
from chanmodel.checking.units import SPEED_OF_LIGHT
from chanmodel.dataset import devices, extensions, masks, parts, schema
from chanmodel.dataset.blockwise import row_blocks
from chanmodel.dataset.vectors import unit_vectors

# A rule's wording, where it is broken (by channel or by slot), and the values to quote.
Findings = Iterator[tuple[str, np.ndarray, np.ndarray]]

_SUM = 1e-5  # of float32 shares
_OPTIONAL = {
    "polarization": schema.POLARIZATION.dims,
    "path_id": schema.PER_PATH,
    **dict.fromkeys(("antenna_gain", "tx_index", "rx_index", "site_index"), schema.PER_CHANNEL),
    **dict.fromkeys(("tx_velocity", "rx_velocity", "site_position"), ("realization", "xyz")),
    **dict.fromkeys(("tx_orientation", "rx_orientation"), ("realization", "rotation")),
}
_RECORD = ("seed", "scenario", "chanmodel_version")


def assert_valid(paths: xr.Dataset, *, strict: bool = False) -> None:
    """Raise an AssertionError that names each broken rule of the path dataset, and a realization.

    It checks variables, types, units, attributes, padding, order, ranges, labels and geometry.
    An imported file may have rounded its geometry, so that is not checked.

    Args:
        paths: A path dataset, lazy or not, or a selection of its realizations or first paths.
        strict: Also refuse masked or missing paths, and any variable without its ``units`` and
            ``long_name``.
    """
    __tracebackhide__ = True
    strict = flag(strict, "strict")
    if not isinstance(paths, xr.Dataset):
        raise AssertionError(f"a path dataset is an xarray.Dataset, not a {type(paths).__name__}")
    batch = schema.batched(schema.without_responses(paths))
    faults = list(_layout(batch, strict)) or _broken_rules(batch, strict)
    if faults:
        raise AssertionError("not a valid path dataset:\n" + "\n".join(f"  {f}" for f in faults))


def _layout(paths: xr.Dataset, strict: bool) -> Iterator[str]:
    held = {name: v for name, v in extensions.VARIABLES.items() if name in paths.variables}
    for name, wanted in (schema.VARIABLES | held | {"realization": schema.REALIZATION}).items():
        if name not in paths.variables:
            yield f"{name} is missing"
            continue
        found = paths[name]
        if found.dims != wanted.dims:
            yield f"{name} must have the dimensions {wanted.dims}, not {found.dims}"
        if found.dtype != wanted.dtype:
            yield f"{name} must be {wanted.dtype}, not {found.dtype}"
        # Arithmetic and masking drop attributes in some versions of xarray.
        if (unit := found.attrs.get("units", wanted.units)) != wanted.units:
            yield f"{name} must have the unit {wanted.units!r}, not {unit!r}"
    for end in devices.ENDS:
        if (f"{end}_visible_width" in held) != (f"{end}_visible_height" in held):
            yield f"{end}_visible_width and {end}_visible_height must come together"
    for name, dims in _OPTIONAL.items():
        if name in paths.variables and paths[name].dims != dims:
            yield f"{name} must have the dimensions {dims}, not {paths[name].dims}"
    if "polarization" in paths and paths["polarization"].dtype != schema.POLARIZATION.dtype:
        yield f"polarization must be complex64, not {paths['polarization'].dtype}"
    for dim, size in {"xyz": 3, "rotation": 3, "rx_polarization": 2, "tx_polarization": 2}.items():
        if paths.sizes.get(dim, size) != size:
            yield f"the dimension {dim} must have the size {size}, not {paths.sizes[dim]}"
    for key, variable in paths.variables.items():
        if strict and not {"units", "long_name"} <= set(variable.attrs):
            yield f"{key} must have the attributes units and long_name"
    attrs = paths.attrs
    if not np.array_equal(attrs.get("format_version", 0), schema.FORMAT_VERSION):
        yield f"the attribute format_version must be {schema.FORMAT_VERSION}"
    # Runs at several carriers may be joined, and then have none.
    if not (isinstance(carrier := attrs.get("frequency", 1), numbers.Real) and float(carrier) > 0):
        yield f"the attribute frequency must be the carrier in Hz, not {carrier!r}"
    if attrs.get("generator") in ("generate", "generate_links", "generate_track"):
        for name in ("frequency", *_RECORD):
            if name not in attrs:
                yield f"generated channels must record the attribute {name}"


def _broken_rules(paths: xr.Dataset, strict: bool) -> list[str]:
    first: dict[str, str] = {}
    counts: dict[str, int] = {}
    for block in row_blocks(paths):
        with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
            findings = [*_slots(block, strict), *_values(block), *_geometry(block)]
        for rule, broken, values in findings:
            if broken.any():
                at = np.unravel_index(broken.argmax(), broken.shape)
                slot = f", path {at[1]}" if len(at) > 1 else ""
                index = block["realization"].data[at[0]]
                first.setdefault(rule, f"realization {index}{slot} has {values[at]:.9g}")
                rows = broken.reshape(len(broken), -1).any(axis=1)
                counts[rule] = counts.get(rule, 0) + int(rows.sum())
    total = paths.sizes["realization"]
    return [f"{rule}: {at} ({counts[rule]} of {total} realizations)" for rule, at in first.items()]


def _slots(paths: xr.Dataset, strict: bool) -> Findings:
    """Which slots hold paths, and how the power is shared among them."""
    count, width, present = paths["n_paths"].data, paths.sizes["path"], masks.present(paths)
    counted = np.arange(width) < count[:, None]
    padding = np.ones_like(counted)
    for name in (*schema.VARIABLES, *extensions.VARIABLES, "path_id"):
        if name in paths and paths[name].dims == schema.PER_PATH:
            values = paths[name].data
            empty = values == -1 if values.dtype.kind == "i" else np.isnan(values)
            padding &= empty
            yield f"{name} must be NaN or -1 past n_paths", ~counted & ~empty, values
            if values.dtype.kind == "f":
                yield f"{name} of a path must be finite", present & ~np.isfinite(values), values
    yield "n_paths must count the paths", (counted & padding).any(axis=1) | (count < 0), count
    partial = (counted & ~present).any(axis=1) | (count > width) | (count == 0)
    if strict:
        yield "every path of n_paths must be present", partial, present.sum(axis=1)
    # A sounder also weakens the paths at the edge of its scan.
    partial |= schema.went_through(paths.attrs, "observe")
    total = paths["power"].data.sum(axis=1, dtype=np.float64, where=present)
    wrong = (total > 1 + _SUM) | (~partial & (total < 1 - _SUM))
    yield "power must sum to 1, or to less if paths are masked", wrong, total


def _values(paths: xr.Dataset) -> Findings:
    present = masks.present(paths)
    delay, power = np.where(present, paths["delay"].data, np.nan), paths["power"].data
    yield "delay must ascend", delay < np.fmax.accumulate(delay, axis=1), delay
    yield "power must not be negative", present & (power < 0), power
    for name, turn, text in (("aod", 360, "360"), ("aoa", 360, "360"), ("phase", math.tau, "2π")):
        angle = paths[name].data.astype(np.float64)
        yield f"{name} must lie in [0, {text})", present & ((angle < 0) | (angle >= turn)), angle
    for name in ("zod", "zoa"):
        angle = paths[name].data
        yield f"{name} must lie in [0, 180]", present & ((angle < 0) | (angle > 180)), angle
    for name in filter(paths.__contains__, extensions.SOURCE_DISTANCES):
        yield f"{name} must be above 0", present & (paths[name].data <= 0), paths[name].data
    for name in filter(paths.__contains__, extensions.VISIBILITY_REGIONS):
        share = paths[name].data
        outside = present & ((share == 0) | (np.abs(share) > 1))
        yield f"{name} must lie in [-1, 1] and not be 0", outside, share
    for name in schema.LABELS:
        label, count = paths[name].data, paths[f"n_{name}s"].data[:, None]
        outside = present & ((label < 0) | (label >= count))
        yield f"{name} must count from 0 and stay below n_{name}s", outside, label
    for name in ("realization", "tx_index", "rx_index", "site_index", "distance"):
        if name in paths.variables:
            yield f"{name} must not be negative", paths[name].data < 0, paths[name].data
    for key, variable in paths.variables.items():
        ours = key in schema.VARIABLES or key in _OPTIONAL or str(key).endswith("_loss")
        whole = variable.dims[:1] == schema.PER_CHANNEL and "path" not in variable.dims
        if ours and whole and variable.dtype.kind == "f":
            values = variable.data.sum(axis=tuple(range(1, variable.ndim)))
            silent = (key == "path_loss") & (values == np.inf) & ~(present & (power > 0)).any(1)
            yield f"{key} must be finite", ~np.isfinite(values) & ~silent, values
    if "path_id" in paths:
        ids = np.sort(np.where(present, paths["path_id"].data, -1), axis=1)
        again = np.where(np.diff(ids, axis=1) == 0, ids[:, 1:], -1).max(axis=1, initial=-1)
        yield "path_id must not repeat in a channel", again >= 0, again
    if "polarization" in paths:
        coupling = paths["polarization"].data
        vv, size = coupling[..., 0, 0], np.abs(coupling).sum(axis=(2, 3))
        yield "polarization of a path must be finite", present & ~np.isfinite(size), size
        yield "polarization must be relative to VV", present & (np.abs(vv - 1) > 1e-4), vv


def _geometry(paths: xr.Dataset) -> Findings:
    if "unmeasured" in paths.attrs or "source_file" in paths.attrs:
        return
    line = paths["rx_position"].data - paths["tx_position"].data
    distance, apart = paths["distance"].data, np.linalg.norm(line, axis=1)
    wrong = ~np.isclose(distance, apart, rtol=1e-6, atol=1e-6)
    yield "distance must be that from tx_position to rx_position", wrong, distance
    present, delay = masks.present(paths), paths["delay"].data
    flight = distance[:, None] / SPEED_OF_LIGHT
    early = present & (delay < flight * (1 - 1e-6))
    yield "delay must be absolute, so at least distance/c", early, delay
    if not paths.sizes["path"]:
        return
    if schema.went_through(paths.attrs, "resolve"):
        return  # if the direct path was masked, a ray of the same delay has moved to its slot
    direct = paths["los"].data & present[:, 0] & (delay[:, 0] <= flight[:, 0] * (1 + 1e-12))
    for record, rows in parts.grouped(paths, "generator"):
        if record.get("generator") in ("cdl", "tdl"):
            direct &= ~rows  # a profile's angles are its table's, wherever the ends stand
    for name in filter(paths.__contains__, extensions.SOURCE_DISTANCES):
        source = paths[name].data[:, 0]
        wrong = direct & ~np.isclose(source, distance, rtol=1e-6)
        yield f"{name} of the direct path must be the distance", wrong, source
    if "scatterer_velocity" in paths:
        velocity = paths["scatterer_velocity"].data[:, 0]
        yield "scatterer_velocity of the direct path must be 0", direct & (velocity != 0), velocity
    for end, sign, way in (("tx", 1, "at the receiver"), ("rx", -1, "at the transmitter")):
        azimuth, zenith = devices.ANGLES[end]
        pointing = unit_vectors(paths[azimuth].data[:, 0], paths[zenith].data[:, 0])
        chord = np.linalg.norm(pointing - sign * line / apart[:, None], axis=1)
        off = np.degrees(2 * np.arcsin(np.minimum(chord / 2, 1)))
        rule = f"{azimuth} and {zenith} of the direct path must point {way}, 0 degrees off"
        yield rule, direct & (off > 0.01), off
