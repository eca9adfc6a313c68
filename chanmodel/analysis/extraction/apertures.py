"""What one end's antenna can tell of a direction: nothing, one direction cosine, or two."""

import itertools
import math

import numpy as np
import xarray as xr

from chanmodel.dataset import devices
from chanmodel.dataset.vectors import angles_of, wrap_azimuth
from chanmodel.errors import ChanmodelError, warn
from chanmodel.link.antennas import patterns
from chanmodel.link.antennas.arrays import Antenna, antenna_or_default
from chanmodel.link.antennas.steering import frames, require_coupling, view

_FLAT = 1e-4  # wavelengths by which an element may miss its line, its plane or its grid
_BEYOND_ENDFIRE = 1.1  # a grating lobe this far out may still be a path along the array
_X, _Y, _Z = np.eye(3)


class Aperture:
    """A point, a line or a plane of equal elements. Lengths are in wavelengths of the carrier.

    Attributes:
        axes: (rank, 3), orthonormal, in the antenna's own frame. They span the elements.
        offsets: (elements, rank), from the elements' centre along those axes.
        periods: (rank,), the step in each direction cosine to the next grating lobe, or infinity.
    """

    def __init__(self, antenna: Antenna | None, end: str) -> None:
        self.antenna, self.end = antenna_or_default(antenna, end), end
        try:
            require_coupling(xr.Dataset(), **{end: self.antenna})
        except ChanmodelError:
            raise ChanmodelError(
                f"{end!r} is not vertically polarized, and polarization is not estimated; select "
                "the sweeps of one polarization, and describe their antenna as a vertical one"
            ) from None
        self.centre = self.antenna.positions.mean(axis=0)
        centred = self.antenna.positions - self.centre
        principal = np.linalg.svd(centred, full_matrices=False)[2]
        span = principal[np.abs(centred @ principal.T).max(axis=0) > _FLAT]
        if len(span) == 3:
            raise ChanmodelError(
                f"the elements of {end!r} do not lie in one plane; give a linear or a planar array"
            )
        self.axes = _orthonormal(np.array([_Y, _Z, _X]) @ span.T @ span, len(span))
        self.rank = len(self.axes)
        self.offsets = centred @ self.axes.T
        self.periods = np.array([_period(along) for along in self.offsets.T])
        self._frame = frames(self.antenna, None)[0]

    @property
    def unmeasured(self) -> list[str]:
        """The angles of this end that hold an assumption."""
        azimuth, zenith = devices.ANGLES[self.end]
        if self.rank == 2:
            return []
        rise = abs((self.axes @ self._frame)[0, 2]) if self.rank else math.nan
        return [zenith] if rise < 1e-6 else [azimuth] if rise > 1 - 1e-12 else [azimuth, zenith]

    def warn_of_limits(self) -> None:
        """Warn of grating lobes, and of a pattern whose gain towards the paths is unknown."""
        if self.rank and (spacing := self._spacing()) > 0.5 + 1e-3:
            warn(
                f"the elements of {self.end!r} are {spacing:.3g} wavelengths apart, which is over "
                "a half, so a path may be reported in the direction of one of its grating lobes"
            )
        if self.rank == 1 and len(self.unmeasured) == 2:
            warn(
                f"{self.end!r} is a linear array that is neither horizontal nor vertical, so it "
                "measures neither azimuth nor zenith; each path is put in the plane of its axis "
                "and its boresight"
            )
        if self.rank < 2 and self.antenna.pattern is not patterns.isotropic:
            warn(
                f"{self.end!r} does not measure {' and '.join(self.unmeasured)}, so its gain is "
                "removed for an assumed direction; paths from other directions come out too weak"
            )

    def visible(self, cosines: np.ndarray, periodic: bool) -> np.ndarray:
        """The nearest cosines (..., rank) of real directions; ``periodic`` folds grating lobes."""
        if periodic:
            period = np.where(np.isfinite(self.periods), self.periods, 0)
            cosines = cosines - period * np.round(cosines / self.periods)
        return cosines / np.maximum(np.linalg.norm(cosines, axis=-1, keepdims=True), 1)

    def grating_lobes(self, cosines: np.ndarray, with_visible: bool) -> list[np.ndarray]:
        """These cosines first, and then the real directions that look alike at the carrier."""
        shifts = [
            [0, *(k * period for n in range(1, int(2.2 / period) + 1) for k in (n, -n))]
            for period in self.periods
        ]
        lobes = [cosines + shift for shift in itertools.product(*shifts)][1:]
        least = 0 if with_visible else 1
        near = (lobe for lobe in lobes if least <= np.linalg.norm(lobe) < _BEYOND_ENDFIRE)
        return [cosines, *(self.visible(lobe, periodic=False) for lobe in near)]

    def directions(self, cosines: np.ndarray) -> np.ndarray:
        """(paths, 3) in the antenna's own frame, on the side of the array that it faces."""
        # A horizontal line of elements puts its paths on the horizon, however it is tilted.
        sides = np.array([_X, _Z, _Y])
        known = self.axes
        if self.unmeasured == [devices.ANGLES[self.end][1]]:
            known = np.array([self.axes[0], self._frame[:, 2]])
        front = _orthonormal(sides - sides @ known.T @ known, 1)
        height = np.sqrt(np.maximum(1 - (cosines**2).sum(axis=1, keepdims=True), 0))
        return cosines @ self.axes + height * front

    def angles(self, directions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Global azimuth and zenith in degrees, as the path dataset stores them."""
        azimuth, zenith = angles_of(directions @ self._frame)
        return wrap_azimuth(azimuth.astype(np.float32)), zenith.astype(np.float32)

    def field(self, azimuth: np.ndarray, zenith: np.ndarray) -> np.ndarray:
        """An element's vertical field towards global directions."""
        return np.broadcast_to(view(self.antenna, azimuth, zenith).field[0][0], azimuth.shape)

    def _spacing(self) -> float:
        """Between neighbours: along the sparser axis of a grid, and else the usual distance."""
        from scipy.spatial import KDTree

        nearest = KDTree(self.offsets).query(self.offsets, 2)[0][:, 1]
        return float(max(np.median(nearest), 1 / self.periods.min()))


def _orthonormal(vectors: np.ndarray, count: int) -> np.ndarray:
    """The first ``count`` independent directions among ``vectors``, by Gram and Schmidt."""
    basis = np.empty((0, 3))
    for vector in vectors:
        rest = vector - vector @ basis.T @ basis
        if len(basis) < count and (size := np.linalg.norm(rest)) > 1e-3:
            basis = np.vstack([basis, rest / size])
    return basis


def _period(offsets: np.ndarray) -> float:
    """One over the step of the grid that these offsets lie on; infinite if there is none."""
    gaps = np.diff(np.sort(offsets))
    step = gaps[gaps > _FLAT].min(initial=np.ptp(offsets))
    return 1 / step if np.abs(gaps - step * np.round(gaps / step)).max() < _FLAT else math.inf
