"""The clustered channel of hybrid-beamforming papers, and that of Saleh and Valenzuela."""

import xarray as xr

from chanmodel.checking.units import Quantity
from chanmodel.models.registry import ClusteredModel
from chanmodel.simulate.extra_losses import Losses
from chanmodel.simulate.link_level import NOMINAL_DISTANCE, LinkLevelDrops
from chanmodel.simulate.run import to_dataset


def clustered(
    frequency: Quantity,
    n: int = 1,
    *,
    clusters: int | None = None,
    rays: int | None = None,
    angle_spread: float = 10.0,
    angle_distribution: str = "laplacian",
    cluster_rate: Quantity | None = None,
    cluster_decay: Quantity | None = None,
    ray_rate: Quantity | None = None,
    ray_decay: Quantity | None = None,
    distance: Quantity = NOMINAL_DISTANCE,
    seed: int | None = None,
    start: int = 0,
    losses: Losses = (),
    workers: int | None = None,
    chunks: int | None = None,
    progress: bool = False,
) -> xr.Dataset:
    """Channels of clusters of Rayleigh-faded rays, as a path dataset.

    By default all rays have one delay, as in X. Yu, J.-C. Shen, J. Zhang and K. B. Letaief, IEEE
    JSTSP 10(3), 2016. With rates and decays, the delays and powers are those of A. A. M. Saleh and
    R. A. Valenzuela, IEEE JSAC 5(2), 1987. The mean power gain is 1, and ``path_loss`` holds the
    fading of each channel's total power, plus any ``losses``. The keywords from ``seed`` on are
    those of ``generate``.

    Args:
        frequency: Carrier in Hz, or with a unit: ``"28 GHz"``.
        n: Number of realizations.
        clusters: Their number in a channel. The default is 5, or with ``cluster_rate`` all those
            that arrive within 10 decay constants.
        rays: Their number in a cluster. The default is 10, or with ``ray_rate`` all those that
            arrive within 10 decay constants.
        angle_spread: The standard deviation in degrees of each of a ray's four angles about the
            mean of its cluster.
        angle_distribution: Of these offsets: ``"laplacian"``, ``"normal"`` or ``"von_mises"``.
        cluster_rate: Λ, the arrival rate of clusters, per s or with a unit: ``"0.13/ns"`` or
            ``"1/300ns"``.
        cluster_decay: Γ, the time constant of the clusters' mean power, in s or with a unit.
        ray_rate: λ, the arrival rate of the rays in a cluster.
        ray_decay: γ, the time constant of the rays' mean power.
        distance: In m. It sets the positions, the first arrival and the ``losses`` that grow with
            distance.
    """
    model = ClusteredModel.checked(
        frequency,
        clusters=clusters,
        rays=rays,
        angle_spread=angle_spread,
        angle_distribution=angle_distribution,
        cluster_rate=cluster_rate,
        cluster_decay=cluster_decay,
        ray_rate=ray_rate,
        ray_decay=ray_decay,
    )
    drops = LinkLevelDrops.checked(
        model, n, distance=distance, seed=seed, start=start, losses=losses
    )
    return to_dataset(drops, workers, chunks, progress)
