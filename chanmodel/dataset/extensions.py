"""Optional variables of paths, for very large arrays and moving scatterers (TR 38.901, 7.6).

Each is padded with NaN. A dataset without one has no such effect.
"""

from chanmodel.dataset.devices import ENDS
from chanmodel.dataset.schema import PER_PATH, Variable

SOURCE_DISTANCES = {
    f"{end}_source_distance": Variable(
        PER_PATH, "float64", "m", f"distance from the {name} to the source of the spherical wave"
    )
    for end, name in ENDS.items()
}
"""From the centre of the array (7.6.13). The direct path has the link's distance."""

VISIBILITY_REGIONS = {
    f"{end}_visible_{side}": Variable(
        PER_PATH, "float32", "1", f"signed share of the {name} array's {side} that sees the path"
    )
    for end, name in ENDS.items()
    for side in ("width", "height")
}
"""a/W and b/H of 7.6.14, or 1 and 1 for a path that the whole array sees.

A positive share is measured from the edge with the least y (width) or z (height) in the array's own
frame, and a negative one from the opposite edge. Only the base station's end has them.
"""

SCATTERER_VELOCITY = {
    "scatterer_velocity": Variable(
        PER_PATH, "float32", "m/s", "velocity of the scatterer, positive if it shortens the path"
    )
}
"""α·D of 7.6.10. The path's Doppler shift gains 2·scatterer_velocity/λ."""

VARIABLES = SOURCE_DISTANCES | VISIBILITY_REGIONS | SCATTERER_VELOCITY
