"""The ``ChannelModel`` behind ``sionna_channel``. Importing this module imports Sionna."""

import inspect
from typing import Any

import numpy as np
import torch
import xarray as xr
from sionna.phy.channel import ChannelModel

from chanmodel.checking.arguments import finite_array, seed_or_fresh, whole_number
from chanmodel.checking.units import hertz
from chanmodel.dataset import devices, schema
from chanmodel.dataset.networks import ABSENT
from chanmodel.errors import ChanmodelError, suggestion, warn
from chanmodel.io.exports.sionna_arrays import arrays, examples
from chanmodel.simulate.drops import generate


class SionnaChannel(ChannelModel):
    """Serves a dataset in order, or fresh drops. ``position`` counts the examples served."""

    def __init__(
        self,
        paths: xr.Dataset | None,
        settings: dict[str, Any],
        link: dict[str, Any],
        motion: dict[str, Any],
        **sionna_options: Any,
    ) -> None:
        super().__init__(**sionna_options)
        self.position = 0
        self._link, self._paths = link, None
        if paths is None:
            self._settings = _for_generate(settings)
            self.seed = self._settings["seed"]
            for name, value in motion.items():
                if value is not None and finite_array(value, name).shape != (3,):
                    raise ChanmodelError(f"{name} must be (vx, vy, vz) in m/s for fresh drops")
            self._link = link | motion
        elif settings:
            raise ChanmodelError(
                f"give sionna_channel either paths or {', '.join(settings)}, not both"
            )
        else:
            schema.require(paths, "delay")
            paths = schema.batched(schema.without_responses(paths))
            if not paths.sizes["realization"]:
                raise ChanmodelError("paths holds no realization to serve")
            self._paths, self._examples = devices.moving(paths, **motion), examples(paths)

    def __call__(
        self, batch_size: int, num_time_steps: int, sampling_frequency: float
    ) -> tuple[Any, Any]:
        batch = whole_number(int(batch_size), "batch_size", least=1)
        steps = whole_number(int(num_time_steps), "num_time_steps", least=1)
        times = np.arange(steps) / hertz(float(sampling_frequency), "sampling_frequency")
        a, tau = arrays(*self._next(batch), times=times, **self._link)
        self.position += batch
        return torch.from_numpy(a).to(self.device, self.cdtype), torch.from_numpy(tau).to(
            self.device, self.dtype
        )

    def _next(self, batch: int) -> tuple[xr.Dataset, np.ndarray | None]:
        if self._paths is None:
            settings: dict[str, Any] = {"start": 0, **self._settings, "n": batch}
            settings["start"] += self.position
            return generate(**settings), None
        available = len(self._examples)
        if self.position <= available < self.position + batch:
            warn(
                f"all {available} examples of the dataset are used; they are served again from the "
                "first"
            )
        wanted = self._examples[(self.position + np.arange(batch)) % available]
        taken = np.unique(wanted[wanted != ABSENT])
        rows = np.where(wanted == ABSENT, ABSENT, taken.searchsorted(wanted))
        return self._paths.isel(realization=taken), rows


def _for_generate(settings: dict[str, Any]) -> dict[str, Any]:
    known = [name for name in inspect.signature(generate).parameters if name not in ("n", "chunks")]
    for name in settings.keys() - set(known):
        raise ChanmodelError(f"sionna_channel has no argument {name!r}; {suggestion(name, known)}")
    if not {"scenario", "frequency"} <= settings.keys():
        raise ChanmodelError("sionna_channel needs paths, or a scenario and a frequency")
    settings = settings | {"seed": seed_or_fresh(settings.get("seed"))}
    generate(**settings)  # so that a bad setting fails here, and not deep inside a simulation
    return settings
