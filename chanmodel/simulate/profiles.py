"""The link-level profiles of 3GPP: clustered (CDL) and tapped (TDL) delay lines."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import xarray as xr

from chanmodel.checking.arguments import LARGEST_INT64, flag, seed_or_fresh, whole_number
from chanmodel.checking.units import Quantity, metres
from chanmodel.dataset import schema
from chanmodel.dataset.padding import scatter
from chanmodel.dataset.schema import Arrays, Variable
from chanmodel.errors import ChanmodelError
from chanmodel.models.protocol import Extras
from chanmodel.models.registry import Profile
from chanmodel.rng.ragged import Ragged
from chanmodel.rng.variates import Draw, Streams
from chanmodel.simulate import extra_losses
from chanmodel.simulate.extra_losses import ExtraLosses, Losses
from chanmodel.simulate.run import Indices, as_array, to_dataset

_DISTANCE = 100.0  # m
_LOWER_END = 1.5  # m above the ground


def cdl(
    profile: str,
    frequency: Quantity,
    n: int = 1,
    *,
    delay_spread: Quantity | None = None,
    k_factor: float | None = None,
    angle_spreads: Mapping[str, float] | None = None,
    mean_angles: Mapping[str, float | str] | None = None,
    release: int = 16,
    distance: Quantity = _DISTANCE,
    seed: int | None = None,
    start: int = 0,
    polarized: bool = False,
    losses: Losses = (),
    workers: int | None = None,
    chunks: int | None = None,
    progress: bool = False,
) -> xr.Dataset:
    """Downlink channels of a clustered delay line (3GPP TR 38.901, 7.7.1), as a path dataset.

    Each cluster is 20 rays, whose phases and pairing of angles are drawn anew for each
    realization. The path loss is 0 dB, plus any ``losses``. The keywords from ``seed`` on are
    those of ``generate``.

    Args:
        profile: ``"A"``, ``"B"`` or ``"C"`` (NLOS), or ``"D"`` or ``"E"`` (LOS).
        frequency: Carrier in Hz, or with a unit: ``"28 GHz"``.
        n: Number of realizations.
        delay_spread: RMS, in s or with a unit: ``"100 ns"``. It must be given.
        k_factor: For D and E: the direct power over all scattered power, in dB (7.7.6).
        angle_spreads: Any of ``asd``, ``zsd``, ``asa`` and ``zsa`` in degrees (7.7.5.1).
        mean_angles: Any of ``aod``, ``zod``, ``aoa`` and ``zoa`` in degrees. In Release 19,
            ``"direct"`` in place of a number keeps the direct ray of D or E where it is.
        release: The rule that scales angles. 16 moves each ray, and only approximates the spread.
            19 gives the clusters' centres exactly that spread, and keeps each cluster's width.
        distance: In m. It sets the positions, the first arrival, the direct ray's phase and the
            ``losses`` that grow with distance.
    """
    drops = source(
        profile,
        frequency,
        n,
        family="CDL",
        delay_spread=delay_spread,
        k_factor=k_factor,
        angle_spreads=angle_spreads,
        mean_angles=mean_angles,
        release=release,
        distance=distance,
        seed=seed,
        start=start,
        polarized=polarized,
        losses=losses,
    )
    return to_dataset(drops, workers, chunks, progress)


def tdl(
    profile: str,
    frequency: Quantity,
    n: int = 1,
    *,
    delay_spread: Quantity | None = None,
    k_factor: float | None = None,
    distance: Quantity = _DISTANCE,
    seed: int | None = None,
    start: int = 0,
    losses: Losses = (),
    workers: int | None = None,
    chunks: int | None = None,
    progress: bool = False,
) -> xr.Dataset:
    """Channels of a tapped delay line (3GPP TR 38.901, 7.7.2; TS 38.101-4, B.2.1), as paths.

    Each tap is 20 rays from all around the horizon, and ``cluster`` numbers the taps. They fade
    independently, with the Jakes spectrum under any horizontal ``velocity`` of a response. A
    direct ray lies at 0.7 of the largest Doppler shift for travel along +x. The other keywords are
    those of ``cdl``.

    Args:
        profile: ``"A"`` to ``"E"``, or one with fixed delays: ``"A10"``, ``"A30"``, ``"B100"``,
            ``"C60"``, ``"C300"``, ``"D10"`` or ``"D30"``.
        frequency: Carrier in Hz, or with a unit: ``"28 GHz"``.
        n: Number of realizations.
        delay_spread: RMS, in s or with a unit: ``"30 ns"``. A to E need it, and no other takes it.
    """
    drops = source(
        profile,
        frequency,
        n,
        family="TDL",
        delay_spread=delay_spread,
        k_factor=k_factor,
        distance=distance,
        seed=seed,
        start=start,
        losses=losses,
    )
    return to_dataset(drops, workers, chunks, progress)


def is_profile(name: object) -> bool:
    """Whether a name is meant for a CDL or a TDL, as ``"CDL-C"`` and ``"tdla30"`` are."""
    return Profile.is_name(name)


def source(
    name: str,
    frequency: Quantity,
    n: int = 1,
    *,
    family: str | None = None,
    delay_spread: Quantity | None = None,
    k_factor: float | None = None,
    angle_spreads: Mapping[str, float] | None = None,
    mean_angles: Mapping[str, float | str] | None = None,
    release: int | None = None,
    distance: Quantity | None = None,
    seed: int | None = None,
    start: int = 0,
    polarized: bool = False,
    losses: Losses = (),
) -> "ProfileDrops":
    """From the arguments of ``cdl`` or ``tdl``. Without a ``family``, the name must hold it."""
    profile = Profile.checked(
        name,
        family,
        frequency,
        delay_spread=delay_spread,
        k_factor=k_factor,
        angle_spreads=angle_spreads,
        mean_angles=mean_angles,
        release=release,
    )
    if polarized := flag(polarized, "polarized"):
        profile.check_polarized()
    if isinstance(distance, tuple | list) or np.asarray(distance).ndim:
        raise ChanmodelError("a CDL or TDL has one distance for all realizations; give one number")
    length = _DISTANCE if distance is None else metres(distance, "distance")
    if length <= 0:
        raise ChanmodelError(f"distance must be above 0 m, not {distance!r}")
    n = whole_number(n, "n")
    start = whole_number(start, "start", most=LARGEST_INT64 - n)
    extra = ExtraLosses.checked(losses, profile.frequency)
    return ProfileDrops(
        profile, length, seed_or_fresh(seed), polarized, extra, range(start, start + n)
    )


@dataclass(frozen=True)
class ProfileDrops:
    """The source of a profile's channels."""

    profile: Profile
    distance: float
    seed: int
    polarized: bool
    losses: ExtraLosses
    realizations: Indices

    @classmethod
    def recorded_in(cls, paths: xr.Dataset) -> Self:
        """The source of exactly the realizations that a dataset holds."""
        attrs = paths.attrs
        return cls(
            Profile.from_attrs(attrs),
            float(attrs["nominal_distance"]),
            int(attrs["seed"]),
            bool(attrs["polarized"]),
            ExtraLosses.from_attrs(attrs),
            paths["realization"].to_numpy(),
        )

    @property
    def attrs(self) -> dict[str, Any]:
        count = len(self.realizations)
        own = {
            "n": count,
            "start": int(self.realizations[0]) if count else 0,
            "nominal_distance": self.distance,
            "seed": self.seed,
            "polarized": int(self.polarized),
        }
        return own | self.losses.attrs | self.profile.attrs

    @property
    def variables(self) -> dict[str, Variable]:
        coupling = {"polarization": schema.POLARIZATION} if self.polarized else {}
        return schema.VARIABLES | coupling | self.losses.variables

    def count_paths(self, rows: slice) -> np.ndarray:
        return np.full(len(self.realizations[rows]), self.profile.n_paths)

    def fill(self, rows: slice, out: Arrays) -> None:
        streams = Streams.of_realizations(self.seed, as_array(self.realizations[rows]))
        extras = Extras(self.polarized, self.losses.blockage)
        values = self.profile.draw(streams, self.distance, extras)
        if extras.blockage:
            extra_losses.attenuate(values, Ragged(values["n_paths"]))
        scatter(values, np.arange(len(streams.state)), out)
        line = self.distance * self.profile.los_direction
        out["tx_position"][:] = 0, 0, _LOWER_END + max(-line[2], 0)
        out["rx_position"][:] = out["tx_position"] + line
        out["distance"][:], out["los"][:] = self.distance, self.profile.table.has_direct
        out["path_loss"][:] = out["shadow_fading"][:] = 0
        self.losses.add(out, lambda: streams.branch(Draw.LOSSES)[extra_losses.ENTRY_DRAW].normal())
