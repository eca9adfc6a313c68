"""Faults of the kind found in ports of a model, planted in UMi at 28 GHz."""

import numpy as np

import chanmodel as cm


def drops(n, seed, change=lambda table: {}):
    tables = [cm.table("UMi", condition, 28e9) for condition in ("LOS", "NLOS")]
    return cm.generate("UMi", 28e9, n, seed=seed, tables=[t.replace(**change(t)) for t in tables])


def offsets_exchanged(n, seed):
    def change(table):
        return {
            f"{end}_{one}_offset": getattr(table, f"{end}_{one}_offset").model_dump()
            | {"sigma_deg": getattr(table, f"{end}_{other}_offset").sigma_deg}
            for end in ("aod", "aoa")
            for one, other in (("azimuth", "elevation"), ("elevation", "azimuth"))
        }

    return drops(n, seed, change)


def angles_exchanged(n, seed):
    paths = drops(n, seed)
    return paths.assign(aod=paths.zod, zod=paths.aod, aoa=paths.zoa, zoa=paths.aoa)


def angle_repeated(n, seed):
    """The last path of each channel takes the azimuth of arrival of the one before it."""
    paths = drops(n, seed)
    rows = np.flatnonzero(paths.n_paths > 1)
    last = paths.n_paths.data[rows] - 1
    paths.aoa.data[rows, last] = paths.aoa.data[rows, last - 1]
    return paths


def low_shadowing(n, seed, unmeasured=""):
    paths = drops(n, seed, lambda table: {"shadowing_db": 0.75 * table.shadowing_db})
    return paths.assign_attrs(unmeasured=unmeasured)


# Each with the statistics that should name it.
FAULTS = {
    "offset σs exchanged": (offsets_exchanged, {"asd", "zsd", "asa", "zsa"}),
    "angles exchanged": (angles_exchanged, {"asd", "zsd", "asa", "zsa"}),
    "one angle repeated": (angle_repeated, {"repeated_aoa"}),
    "low shadowing": (low_shadowing, {"shadowing", "shadow_fading"}),
    "low shadowing, not listed": (
        lambda n, seed: low_shadowing(n, seed, "shadow_fading"),
        {"shadowing"},
    ),
    "low shadowing, nor LOS listed": (
        lambda n, seed: low_shadowing(n, seed, "shadow_fading los"),
        {"shadowing"},
    ),
}
