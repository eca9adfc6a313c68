"""Every model, by the name that a dataset's ``model`` attribute gives it."""

from chanmodel.models.protocol import Model
from chanmodel.models.tcsl.model import Tcsl
from chanmodel.models.tr38901.model import Scenario
from chanmodel.models.tr38901.profiles.model import Profile as Profile

DEFAULT = "tcsl"  # also of every dataset that names none

MODELS: dict[str, type[Model]] = {
    "tcsl": Tcsl,
    "38.901": Scenario,
}
