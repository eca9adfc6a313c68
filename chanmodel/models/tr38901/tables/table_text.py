"""How a scenario's table is written out for people to read and edit."""

from typing import Any

from chanmodel.checking.toml_files import FORMAT_VERSION, toml_value

_OPENING = """\
# A TR 38.901 table for chanmodel. Copy it, edit it, and pass it as tables= or --tables.
# A number that depends on the carrier is written { value, slope, f_offset, f_min_ghz, minimum },
# for max(minimum, value + slope log10(f_offset + max(GHz, f_min_ghz))).
# distance_m within a parameter is its correlation distance."""
_HEADINGS = {
    "defaults": "Heights and 3-D distances of drops (the distances are our own choice)",
    "ranges": "Beyond frequency_ghz a call is refused, and beyond the others it warns",
    "propagation": "Tables 7.4.2-1, 7.6.3.1-2, 7.4.1-1 (the largest law counts) and 7.6.9-1",
    "penetration": "Entering a building: clause 7.4.3",
    "los": "Line of sight: Tables 7.5-2 to 7.5-11",
    "nlos": "No line of sight",
    "o2i": "Outdoor to indoor. Without a mean of zsd, it and zod_offset are the outdoor state's",
    "moving_scatterers": "For scatterer_speed: the share of the rays that move (clause 7.6.10)",
    "near_field": "For near_field: Table 7.6-13-1",
    "non_stationarity": "For non_stationary: Tables 7.6.14.1.2-1 and 7.6.14.1.2-2",
}
_MEANINGS = {
    "sf": "shadow fading",
    "k": "K-factor, dB",
    "ds": "delay spread, log10 s",
    "asd": "angular spreads, log10 degrees",
    "r_tau": "delay scaling",
    "zeta_db": "shadowing of each cluster",
    "c_ds_ns": "spreads within a cluster",
    "c_phi": "angle scaling for this number of clusters",
    "xpr_mean_db": "cross-polar ratio",
    "cluster_distance_m": "correlation distance of the clusters",
    "excess_delay": "in NLOS, log10 s",
    "hall_m": "length, width and height",
    "along_ground": "distance_m is the 2-D distance",
    "others": "the buildings that do not have high loss",
    "legacy_below_ghz": "below this, the 20 dB wall of Table 7.4.3-3 replaces those here",
    "commercial": "the rest are homes; Table 7.2-5 has a share of 0.1",
    "k1": "so many of the strongest clusters are mirror images",
    "alpha": "the Beta law of the other clusters' sources",
    "probability_mean": "that a cluster is seen by only a part of the array",
    "variance": "of that part, about a exp(-(dB below the strongest) / r_db) + b",
}
_APART = ("correlation", "low", "high", "low_a")  # too long for one line


def table_text(values: dict[str, Any], telling: dict[str, Any]) -> str:
    """The commented TOML for a table's keys. Those not in ``telling`` are left at their default."""
    values = _pruned(values, telling)
    lines = [_OPENING, f"format_version = {FORMAT_VERSION}"]
    lines += [f"{key} = {toml_value(v)}" for key, v in values.items() if key not in _HEADINGS]
    for section, heading in _HEADINGS.items():
        if section in values:
            lines += ["", f"# {heading}", *_section(section, values[section])]
    return "\n".join(lines) + "\n"


def _section(name: str, values: dict[str, Any]) -> list[str]:
    lines, apart = [f"[{name}]"], []
    for key, value in values.items():
        if key in _APART:
            apart += ["", *_section(f"{name}.{key}", value)]
        elif key == "materials":
            lines += [f"{key}.{toml_value(kind)} = {toml_value(v)}" for kind, v in value.items()]
        elif key.endswith("_loss"):
            lines += [f"{key} = [", *(f"    {toml_value(law)}," for law in value), "]"]
        else:
            lines.append(
                f"{key} = {toml_value(value)}"
                + (f"  # {_MEANINGS[key]}" if key in _MEANINGS else "")
            )
    return lines + apart


def _pruned(values: Any, telling: Any) -> Any:
    if isinstance(values, dict):
        return {
            k: _pruned(v, telling.get(k)) for k, v in values.items() if k in telling or k == "law"
        }
    return list(map(_pruned, values, telling)) if isinstance(values, tuple) else values
