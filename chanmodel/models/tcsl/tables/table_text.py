"""How a table is written out for people to read and edit."""

from typing import Any

from chanmodel.checking.toml_files import FORMAT_VERSION, toml_value
from chanmodel.checking.units import format_frequency

# For each group of keys: its heading, then every key with its meaning and unit.
_GROUPS = {
    "path_loss": (
        "Path loss: free space at 1 m + 10 n log10(distance) + shadowing",
        {
            "path_loss_exponent": "n, no unit",
            "shadowing_db": "standard deviation of the shadowing, dB",
            "height_slope": "b, no unit: n is scaled by 1 + b (tx height - h0) / h0",
            "reference_height_m": "h0, m",
        },
    ),
    "time_clusters": (
        "Time clusters (steps 1 to 7)",
        {
            "clusters": "step 1: clusters in a channel",
            "subpaths": "step 2: subpaths in a cluster",
            "cluster_delay": "step 3: delay between clusters beyond the void, ns",
            "void_ns": "step 3: least gap between clusters, ns",
            "subpath_delay": "step 4: delay within a cluster, ns",
            "cluster_decay_ns": "step 5: time constant of the cluster powers, ns",
            "cluster_shadowing_db": "step 5: their standard deviation, dB",
            "subpath_decay_ns": "step 6: time constant of the subpath powers, ns",
            "subpath_shadowing_db": "step 6: their standard deviation, dB",
        },
    ),
    "spatial_lobes": (
        "Spatial lobes (steps 8 to 10); elevation is in degrees above the horizon",
        {
            "aod_lobes": "step 8: departure lobes",
            "aoa_lobes": "step 8: arrival lobes",
            "aod_lobe_elevation": "step 9",
            "aoa_lobe_elevation": "step 9",
            "aod_azimuth_offset": "step 10: from the lobe to a subpath",
            "aod_elevation_offset": "step 10",
            "aoa_azimuth_offset": "step 10",
            "aoa_elevation_offset": "step 10",
        },
    ),
    "beams": (
        "Two optional steps for channels behind a beam; they are chanmodel's own",
        {
            "mixed_share": "of the power, whose delays and directions are mixed; 0 is off",
            "free_space_direct_path": "in LOS, the direct path has the power of free space",
        },
    ),
    "geometry": (
        "Geometry; the LOS and NLOS tables of a scenario must agree on it",
        {
            "tx_height_m": "default transmitter height, m",
            "rx_height_m": "default receiver height, m",
            "distance_m": "default range of the 3-D distance, m",
            "los_probability": "against ground distance, m",
        },
    ),
    "consistency": (
        "Correlation distances, used by links and tracks only",
        {
            "shadowing_distance_m": "of the shadowing, m",
            "los_distance_m": "of the LOS state, m",
            "cluster_distance_m": "over which clusters are born and die, m",
        },
    ),
}

GROUP_KEYS = {group: tuple(keys) for group, (_, keys) in _GROUPS.items()}


def table_text(values: dict[str, Any]) -> str:
    """The commented TOML for a table's keys."""
    lines = [
        "# A chanmodel parameter table. Copy it, edit it, and pass it as tables= or --tables.",
        f"format_version = {FORMAT_VERSION}",
        f"scenario = {toml_value(values['scenario'])}",
        f"condition = {toml_value(values['condition'])}",
        f"frequency = {toml_value(format_frequency(values['frequency']))}",
    ]
    if values["status"] != "tabulated":
        lines.append(f"status = {toml_value(values['status'])}")
    for group, (heading, meanings) in _GROUPS.items():
        if group == "beams" and not any(values[key] for key in meanings):
            continue  # a table without these steps stays readable by every release
        lines += ["", f"# {heading}"]
        if group in values["source"]:
            lines.append(f"source.{group} = {toml_value(values['source'][group])}")
        entries = {key: f"{key} = {toml_value(values[key])}" for key in meanings}
        column = max((len(entry) for entry in entries.values() if len(entry) < 80), default=0)
        lines += [f"{entry:{column}}  # {meanings[key]}" for key, entry in entries.items()]
    if errors := values["standard_error"]:
        lines += ["", "# How uncertain the fit is, in the unit of each number", "[standard_error]"]
        lines += [f"{toml_value(name)} = {toml_value(error)}" for name, error in errors.items()]
    return "\n".join(lines) + "\n"
