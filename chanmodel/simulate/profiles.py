"""The link-level profiles of 3GPP: clustered (CDL) and tapped (TDL) delay lines."""

from collections.abc import Mapping

import xarray as xr

from chanmodel.checking.arguments import flag
from chanmodel.checking.units import Quantity
from chanmodel.models.registry import Profile
from chanmodel.simulate.extra_losses import Losses
from chanmodel.simulate.link_level import NOMINAL_DISTANCE, LinkLevelDrops
from chanmodel.simulate.run import to_dataset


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
    distance: Quantity = NOMINAL_DISTANCE,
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
    distance: Quantity = NOMINAL_DISTANCE,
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
) -> LinkLevelDrops:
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
    return LinkLevelDrops.checked(
        profile, n, distance=distance, seed=seed, start=start, polarized=polarized, losses=losses
    )
