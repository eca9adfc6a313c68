"""Antennas: element positions, a pattern, a polarization and an orientation."""

import abc
from typing import Any

import numpy as np

from chanmodel.checking.arguments import choice, finite_array, number, whole_number
from chanmodel.errors import ChanmodelError
from chanmodel.link.antennas import patterns

# The slant of each element at a position, in degrees from the vertical.
_SLANTS = {"V": (0.0,), "H": (90.0,), "VH": (0.0, 90.0), "cross": (-45.0, 45.0)}
_MOST_A_SIDE = 4096


class Antenna:
    """Any array of equal elements. In its own frame it faces +x, with z up.

    With two polarizations, every position has two elements, and all of the first polarization
    come first. Orientation follows 3GPP TR 38.901, 7.1, and turns the pattern and the
    polarization too.

    Args:
        positions: (count, 3) in wavelengths, in the antenna's own frame.
        pattern: ``"isotropic"``; ``"38.901"``; a function of arrays of azimuth (−180 to 180) and
            zenith in degrees, giving dBi or a tuple of complex fields (F_θ, F_φ); or a grid of
            dBi. A grid is a DataArray with coordinates ``zenith`` and ``azimuth``, or an array
            with rows from zenith 0 to 180 and columns from azimuth −180 to 180.
        polarization: ``"V"``, ``"H"``, ``"VH"``, or ``"cross"`` (−45° and +45°).
        bearing: Degrees about z, from +x towards +y.
        downtilt: Degrees below the horizon.
        slant: Degrees about the boresight.
    """

    def __init__(
        self,
        positions: Any = ((0, 0, 0),),
        pattern: Any = "isotropic",
        *,
        polarization: str = "V",
        bearing: float = 0,
        downtilt: float = 0,
        slant: float = 0,
    ) -> None:
        self.positions = np.atleast_2d(finite_array(positions, "positions"))
        if self.positions.shape[1:] != (3,) or not self.positions.size:
            raise ChanmodelError(
                f"positions has shape {self.positions.shape}; give (count, 3), in wavelengths"
            )
        self.positions.flags.writeable = False
        self.pattern = patterns.as_pattern(pattern)
        self.polarization = choice(polarization, "polarization", _SLANTS)
        self.bearing = number(bearing, "bearing")
        self.downtilt = number(downtilt, "downtilt")
        self.slant = number(slant, "slant")

    @property
    def n_elements(self) -> int:
        """Positions times polarizations."""
        return len(self.positions) * len(element_slants(self))

    def __len__(self) -> int:
        return self.n_elements

    def __repr__(self) -> str:
        _, y, z = self.positions.T
        return (
            f"Antenna(elements={self.n_elements}, rows={len(set(z))}, columns={len(set(y))}, "
            f"height={np.ptp(z):g}, width={np.ptp(y):g}, "
            f"pattern={patterns.pattern_name(self.pattern)}, "
            f"polarization={self.polarization}, bearing={self.bearing:g}, "
            f"downtilt={self.downtilt:g}, slant={self.slant:g})"
        )


class Ports(Antenna, abc.ABC):
    """Elements that each have a field of their own. They count as the slants of one position."""

    def __init__(self, count: int) -> None:
        super().__init__()
        self.count = count

    @abc.abstractmethod
    def fields(
        self, azimuth: np.ndarray, zenith: np.ndarray, axes: np.ndarray, starts: np.ndarray
    ) -> list[tuple[Any, Any]]:
        """Each port's complex field along the global θ and φ, for the arguments of ``view``."""


def ura(
    rows: int,
    columns: int,
    spacing: float | tuple[float, float] = 0.5,
    *,
    element: Any = "isotropic",
    polarization: str = "V",
    bearing: float = 0,
    downtilt: float = 0,
    slant: float = 0,
) -> Antenna:
    """A uniform rectangular array in the y–z plane, centred and facing +x.

    Element index = row + column · rows; row 0 is the top, and columns run towards +y, as in
    Sionna. ``spacing`` is in wavelengths: one number, or (vertical, horizontal). ``element`` is a
    pattern; it and the other keywords, in degrees, are as for ``Antenna``.
    """
    rows = whole_number(rows, "rows", 1, _MOST_A_SIDE)
    columns = whole_number(columns, "columns", 1, _MOST_A_SIDE)
    return Antenna(
        _grid(rows, columns, _steps(spacing)),
        element,
        polarization=polarization,
        bearing=bearing,
        downtilt=downtilt,
        slant=slant,
    )


def ula(
    n: int,
    spacing: float = 0.5,
    *,
    element: Any = "isotropic",
    polarization: str = "V",
    bearing: float = 0,
    downtilt: float = 0,
    slant: float = 0,
) -> Antenna:
    """A uniform linear array of ``n`` positions along y, ``spacing`` wavelengths apart.

    It is ``ura(1, n)``; the keywords, in degrees, are the same.
    """
    n = whole_number(n, "n", 1, _MOST_A_SIDE)
    orientation = {"bearing": bearing, "downtilt": downtilt, "slant": slant}
    return ura(1, n, spacing, element=element, polarization=polarization, **orientation)


def panels(
    rows: int, columns: int, panel: Antenna, spacing: float | tuple[float, float]
) -> Antenna:
    """A rectangular array of equal panels, centred and facing +x (3GPP TR 38.901, 7.3).

    The standard's (Mg, Ng, M, N) is ``panels(Mg, Ng, ura(M, N), spacing)``. Panels count like the
    elements of ``ura``, and each keeps its own order. As in every antenna, all elements of the
    first polarization come first: that is Sionna's ``ant_ind_pol1``, then its ``ant_ind_pol2``.

    Args:
        rows: Of panels.
        columns: Of panels.
        panel: One of them. Its pattern, polarization and orientation become the whole array's.
        spacing: Between the panels' centres in wavelengths: one number, or (vertical, horizontal).
    """
    rows = whole_number(rows, "rows", 1, _MOST_A_SIDE)
    columns = whole_number(columns, "columns", 1, _MOST_A_SIDE)
    if not isinstance(panel, Antenna):
        raise ChanmodelError(f"panel must be an antenna, such as cm.ura(4, 4), not {panel!r}")
    if (count := rows * columns * len(panel.positions)) > _MOST_A_SIDE**2:
        raise ChanmodelError(f"these panels have {count:,} positions; give fewer or smaller ones")
    steps, (_, width, height) = _steps(spacing), np.ptp(panel.positions, axis=0)
    for many, step, size, way in zip(
        (rows, columns), steps, (height, width), ("high", "wide"), strict=True
    ):
        if many > 1 and step <= size:
            raise ChanmodelError(
                f"panels {size:g} wavelengths {way} overlap at a spacing of {step:g}; give the "
                "distance between their centres"
            )
    return Antenna(
        (_grid(rows, columns, steps)[:, None] + panel.positions).reshape(-1, 3),
        panel.pattern,
        polarization=panel.polarization,
        bearing=panel.bearing,
        downtilt=panel.downtilt,
        slant=panel.slant,
    )


def horn(
    azimuth_hpbw: float,
    elevation_hpbw: float | None = None,
    *,
    bearing: float = 0,
    downtilt: float = 0,
    slant: float = 0,
    xpd: float | None = None,
) -> Antenna:
    """NYUSIM's horn, vertically polarized, from its half-power beamwidths in degrees.

    The peak gain is 0.7 · 41253 / (azimuth_hpbw · elevation_hpbw). The beam is Gaussian, and
    never falls more than 30 dB. ``slant=90`` makes it horizontal. ``xpd`` adds cross-polar leakage:
    two such horns, crossed, receive that many dB less. NYU's have 19.3, 28.9 and 44.2 dB at 28, 73
    and 140 GHz (NYU WIRELESS TR 2022-001, Table 2.5).
    """
    wide = number(azimuth_hpbw, "azimuth_hpbw (degrees)", 0.01, 360)
    high = min(wide, 180) if elevation_hpbw is None else elevation_hpbw
    pattern = patterns.Horn(wide, number(high, "elevation_hpbw (degrees)", 0.01, 180))
    if xpd is not None:
        pattern = patterns.LeakyHorn(wide, pattern.elevation_hpbw, number(xpd, "xpd (dB)", 1, 200))
    return Antenna(pattern=pattern, bearing=bearing, downtilt=downtilt, slant=slant)


def element_slants(antenna: Antenna) -> tuple[float, ...]:
    """The slant in degrees of each polarization."""
    return (0.0,) * antenna.count if isinstance(antenna, Ports) else _SLANTS[antenna.polarization]


def antenna_or_default(antenna: Any, name: str) -> Antenna:
    """The antenna given, or one isotropic, vertically polarized element."""
    if antenna is None:
        return Antenna()
    if not isinstance(antenna, Antenna):
        raise ChanmodelError(
            f"{name} must be an antenna, such as cm.ura(8, 8) or cm.horn(10), not {antenna!r}"
        )
    return antenna


def _steps(spacing: Any) -> np.ndarray:
    """Vertical and horizontal."""
    steps = finite_array(spacing, "spacing")
    if steps.shape not in ((), (2,)) or (steps <= 0).any():
        raise ChanmodelError(f"spacing must be one or two positive wavelengths, not {spacing!r}")
    return np.broadcast_to(steps, 2)


def _grid(rows: int, columns: int, steps: np.ndarray) -> np.ndarray:
    """Centred points in the y–z plane, down each column in turn."""
    column, row = np.divmod(np.arange(rows * columns), rows)
    y, z = (column - (columns - 1) / 2) * steps[1], ((rows - 1) / 2 - row) * steps[0]
    return np.stack([np.zeros_like(y), y, z], axis=1)
