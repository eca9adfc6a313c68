"""The ``ChannelModel`` behind ``sionna_channel``. Importing this module imports Sionna."""

import functools
import inspect
from collections.abc import Callable
from typing import Any

import numpy as np
import torch
import xarray as xr
from sionna.phy import config
from sionna.phy.channel import ChannelModel

from chanmodel.checking.arguments import finite_array, flag, seed_or_fresh, whole_number
from chanmodel.checking.units import hertz
from chanmodel.dataset import devices, schema
from chanmodel.dataset.networks import ABSENT
from chanmodel.errors import ChanmodelError, suggestion, warn
from chanmodel.io.exports.sionna.arrays import arrays, examples, is_backwards, warn_of_plane_waves
from chanmodel.io.exports.sionna.drops import NetworkDrops
from chanmodel.link.antennas.arrays import antenna_or_default
from chanmodel.link.antennas.handsets import label_examples
from chanmodel.link.responses.normalization import normalization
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
        self._networks: NetworkDrops | None = None
        if paths is None and "sites" in settings:
            settings = _fresh(settings)
            self.seed, self._networks = settings["seed"], NetworkDrops(motion, **settings)
            first = self.drop(0)
        elif paths is None:
            self._settings = _fresh(settings)
            first = generate(**self._settings)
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
            first = paths
        # A bad setting has failed by now, and not deep inside a simulation.
        is_backwards(first, link["direction"])
        normalization(link["normalize"])
        flag(link["near_field"], "near_field")
        for end in devices.ENDS:
            antenna_or_default(link[end], end)
        warn_of_plane_waves(first, link)

    def drop(self, example: int) -> xr.Dataset:
        """The path dataset of one example of a network, counted from 0 as they are served."""
        if self._networks is None:
            raise ChanmodelError("drop is for a model with sites; use generate, or your own paths")
        return self._networks_from(self._networks, whole_number(example, "example"), 1)[0]

    def _networks_from(
        self, networks: NetworkDrops, first: int, batch: int
    ) -> tuple[xr.Dataset, np.ndarray]:
        paths, rows = networks.draw(first, batch)
        antennas = self._link["tx"], self._link["rx"]
        return label_examples(paths, rows, networks.start + first, antennas), rows

    # The compiler would trace NumPy as if it were torch, and cannot follow xarray or Numba.
    @torch.compiler.disable
    def __call__(
        self, batch_size: int | None, num_time_steps: int, sampling_frequency: float
    ) -> tuple[Any, Any]:
        make = functools.partial(arrays, double=self.precision == "double")
        a, tau = self.serve(make, batch_size, num_time_steps, sampling_frequency)
        return torch.from_numpy(a).to(self.device), torch.from_numpy(tau).to(self.device)

    def serve(
        self,
        make: Callable[..., Any],
        batch_size: int | None,
        num_time_steps: int,
        sampling_frequency: float,
    ) -> Any:
        """What ``make`` gives for the next examples. It is called as ``arrays`` is."""
        batch = whole_number(1 if batch_size is None else int(batch_size), "batch_size", least=1)
        steps = whole_number(int(num_time_steps), "num_time_steps", least=1)
        times = np.arange(steps) / hertz(float(sampling_frequency), "sampling_frequency")
        result = make(*self._next(batch), times=times, **self._link)
        self.position += batch
        return result

    def _next(self, batch: int) -> tuple[xr.Dataset, np.ndarray | None]:
        if self._networks is not None:
            return self._networks_from(self._networks, self.position, batch)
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


def _fresh(settings: dict[str, Any]) -> dict[str, Any]:
    """The settings with a seed, once it is sure that their names go together."""
    drops = inspect.signature(generate).parameters.keys() - {"n", "chunks"}
    networks = "sites" in settings
    known = sorted(NetworkDrops.KEYWORDS if networks else drops)
    for name in sorted(settings.keys() - set(known)):
        if name in drops:
            raise ChanmodelError(f"{name} is for single links; leave it out, or leave out sites")
        if name in NetworkDrops.KEYWORDS:
            raise ChanmodelError(f"{name} is for drops of a network; give sites too, in m")
        raise ChanmodelError(f"sionna_channel has no argument {name!r}; {suggestion(name, known)}")
    if not {"scenario", "frequency"} <= settings.keys():
        raise ChanmodelError("sionna_channel needs paths, or a scenario and a frequency")
    seed = settings.get("seed")
    return settings | {
        "seed": seed_or_fresh(config.np_rng.integers(2**63) if seed is None else seed)
    }
