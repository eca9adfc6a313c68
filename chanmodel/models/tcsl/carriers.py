"""Several carriers in one scene. TCSL has no published method for that, so this one is our own.

Every carrier has the paths of the anchor frequency, with its own path loss and phases. A direct
path that is tied to free space is so at each carrier.
"""

import numpy as np

from chanmodel.checking.units import format_frequency
from chanmodel.dataset.schema import Arrays, wrap_phase
from chanmodel.errors import warn
from chanmodel.models.tcsl.tables.lookup import TablesInForce
from chanmodel.models.tcsl.tables.table import Table
from chanmodel.models.tcsl.tables.table_text import GROUP_KEYS

_FAR_APART = 0.2  # of the anchor frequency


def tables_of_carrier(anchor: TablesInForce, carrier: TablesInForce) -> TablesInForce:
    """The anchor's tables, with the frequency and the path loss of the carrier's."""
    at_anchor, at_carrier = anchor.common.frequency, carrier.common.frequency
    if abs(at_carrier - at_anchor) > _FAR_APART * at_anchor:
        warn(
            f"{format_frequency(at_carrier)} is more than a fifth away from the 'anchor' "
            f"{format_frequency(at_anchor)}. TCSL keeps the anchor's paths, so the delay and "
            f"angular spreads are those of {format_frequency(at_anchor)}; up to 100 GHz, "
            'model="38.901" (--model 38.901) gives each carrier its own spreads'
        )
    tables = {
        condition: _with_path_loss_of(carrier.by_condition[condition], table)
        for condition, table in anchor.by_condition.items()
    }
    return TablesInForce(anchor.family, tables)


def phases_at_carrier(paths: Arrays, offset: float) -> np.ndarray:
    """Each path's phase ``offset`` Hz above the anchor, which follows from its delay."""
    return wrap_phase(paths["phase"] - 2 * np.pi * offset * paths["delay"])


def _with_path_loss_of(carrier: Table, anchor: Table) -> Table:
    keys = GROUP_KEYS["path_loss"]
    errors = {key: error for key, error in anchor.standard_error.items() if key not in keys}
    errors |= {key: error for key, error in carrier.standard_error.items() if key in keys}
    return anchor.replace(
        **{key: getattr(carrier, key) for key in keys},
        frequency=carrier.frequency,
        status=anchor.status if carrier.status == "tabulated" else carrier.status,
        source=dict(anchor.source) | {"path_loss": carrier.source.path_loss},
        standard_error=errors,
    )
