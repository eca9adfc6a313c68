"""Every model, by the name that a dataset's ``model`` attribute gives it."""

from chanmodel.models.protocol import Model
from chanmodel.models.tcsl.model import Tcsl

DEFAULT = "tcsl"  # also of every dataset that names none

MODELS: dict[str, type[Model]] = {
    "tcsl": Tcsl,
}
