"""What each random number is for. Seeds depend on these, so a new purpose takes a new number."""

from enum import IntEnum, unique


@unique
class LinkStream(IntEnum):
    """Variates of a whole link. Those of step 4 are 10 for each state, in their order."""

    INDOOR = 0
    BUILDING = 1
    DEPTH = 2
    OTHER_DEPTH = 3
    WALL = 4
    CAR = 5
    ENVIRONMENT = 6
    EXCESS_DELAY = 7
    LOS = 10
    NLOS = 20
    O2I = 30
    LIMITING_PROBABILITY = 190  # the direct ray's visibility region has the clusters' 191 to 195
    BLOCKER_AZIMUTH = 300  # these three take one for each blocker
    BLOCKER_WIDTH = 320
    BLOCKER_HEIGHT = 340


@unique
class ClusterStream(IntEnum):
    """Draws of a cluster or of a ray. Signs and jitters take one for each of the four angles."""

    DELAY = 0
    SHADOWING = 1
    SIGN = 2
    JITTER = 6
    COUPLING = 10
    RAYS = 11
    XPR = 12
    PHASE = 13  # and the three after it
    BLOCKERS = 17
    MIRROR = 18
    SOURCE = 190
    LIMITED = 191
    VISIBLE_AREA = 192
    VISIBLE_WIDTH = 193
    LEFT_OR_RIGHT = 194
    UP_OR_DOWN = 195
    MOVING = 196
    SCATTERER_VELOCITY = 197
    VARIABILITY = 198  # and the three after it
