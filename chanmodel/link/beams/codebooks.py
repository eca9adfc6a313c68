"""Codebooks: the fixed beams that an antenna can form."""

import functools
import math
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from chanmodel.checking.arguments import whole_number
from chanmodel.errors import ChanmodelError
from chanmodel.link.antennas.arrays import Antenna
from chanmodel.link.antennas.handsets import Handheld
from chanmodel.machine.resources import require_memory

_MOST_OVERSAMPLING = 64
_POSITION_DECIMALS = 9  # of a wavelength, to which equal positions agree


class Factor(NamedTuple):
    """Weights over some positions. A beam's array factor is the product of one row of each."""

    positions: np.ndarray  # (positions, 3) in wavelengths
    weights: np.ndarray  # (rows, positions)
    place: np.ndarray  # which of these positions each one of the antenna counts as


class Codebook:
    """The beams of one antenna, as ``codebook`` returns them.

    Attributes:
        antenna: The antenna that forms them.
        azimuth: Where each DFT beam points, in degrees in the antenna's own frame. It is NaN for
            a beam that points in no real direction, and for the user's own weights.
        zenith: The zenith of the same direction.
    """

    def __init__(
        self,
        antenna: Antenna,
        port_weights: np.ndarray,
        factors: list[Factor] | None,
        angles: tuple[np.ndarray, np.ndarray] | None = None,
    ) -> None:
        # A beam is a row of port_weights, over the ports, times a row of each factor.
        # Where the weights are no such product, factors is None and port_weights has all of them.
        self.antenna, self.port_weights, self.factors = antenna, port_weights, factors
        self.azimuth: np.ndarray = angles[0] if angles else np.full(len(self), np.nan)
        self.zenith: np.ndarray = angles[1] if angles else np.full(len(self), np.nan)

    @property
    def weights(self) -> np.ndarray:
        """Complex (beams, elements). Each row has unit norm, and is applied without conjugation."""
        self._require_memory()
        if self.factors is None:
            return self.port_weights.copy()
        return np.kron(self.port_weights, self.position_weights)

    @functools.cached_property
    def position_weights(self) -> np.ndarray:
        """The product of the factors: (beams of one port, positions)."""
        self._require_memory()
        product = np.ones((1, len(port_positions(self.antenna))), complex)
        for factor in self.factors or ():
            product = product[:, None] * factor.weights[:, factor.place]
            product = product.reshape(-1, product.shape[-1])
        return product

    def _require_memory(self) -> None:
        size = 16 * len(self) * len(self.antenna)
        require_memory(size, f"the weights of {len(self):,} beams", "use a smaller codebook")

    def __len__(self) -> int:
        return len(self.port_weights) * math.prod(len(f.weights) for f in self.factors or ())

    def __repr__(self) -> str:
        return f"Codebook(beams={len(self)}, antenna={self.antenna!r})"


def codebook(
    antenna: Antenna, oversampling: int | tuple[int, int] = 1, *, weights: Any = None
) -> Codebook:
    """The DFT beams of an antenna, or beams with your own weights.

    Weights multiply the elements' signals as they are, at either end: two beams see the channel
    w_rxᵀ·H·w_tx, with no conjugate. So a beam points the same way when it sends and when it
    receives. The beam towards the unit vector u has the weights exp(−j2π p·u)/√N, for N positions
    p in wavelengths.

    Along an axis with n positions that are d wavelengths apart, there are K = n·oversampling
    beams, at the direction cosines k/(K·d) for k from −(K//2) to (K − 1)//2. An axis with one
    position has one beam. Panels with gaps have narrower beams, so n is then the size of the
    uniform array with the same RMS width, rounded up. Beams count like the elements of ``ura``:
    from the highest down, and then towards +y. Each polarization has its own beams, and all of
    the first come first. A ``handheld`` has no grid, so each of its elements is one beam.

    Args:
        antenna: For DFT beams, its positions must fill a grid in the y–z plane, as those of
            ``ura``, ``ula`` and ``panels`` do.
        oversampling: One whole number for both axes, or (vertical, horizontal).
        weights: Complex (beams, elements), in place of DFT beams, with the elements in the order
            of a response. Each row is scaled to unit norm. For a combiner v that is written
            vᴴ·H, give ``v.conj()``.

    Returns:
        A codebook for ``beam_gains`` and ``sinr``. It has a length, its ``antenna``, its
        ``weights``, and each beam's ``azimuth`` and ``zenith`` in degrees in the antenna's frame.
    """
    if not isinstance(antenna, Antenna):
        raise ChanmodelError(f"'antenna' must be an antenna, such as cm.ura(8, 8), not {antenna!r}")
    given = np.array(oversampling, object)
    if given.shape not in ((), (2,)):
        raise ChanmodelError(
            f"'oversampling' has shape {given.shape}; give one number or (vertical, horizontal). "
            "Your own beams need the keyword 'weights'"
        )
    vertical, horizontal = (
        whole_number(each, "'oversampling'", 1, _MOST_OVERSAMPLING)
        for each in np.broadcast_to(given, 2)
    )
    if weights is None and not isinstance(antenna, Handheld):
        return _dft_beams(antenna, vertical, horizontal)
    if (vertical, horizontal) != (1, 1):
        raise ChanmodelError(
            "'oversampling' is only for DFT beams; leave it out with 'weights' or a handheld"
        )
    weights = np.eye(len(antenna)) if weights is None else weights
    return _own_beams(antenna, _unit_rows(weights, len(antenna)))


def as_codebook(given: Any, name: str) -> Codebook:
    """The codebook given, or the one beam of an antenna whose elements have equal weights."""
    given = antenna_or_codebook(given, name)
    if isinstance(given, Codebook):
        return given
    return _own_beams(given, np.full((1, len(given)), len(given) ** -0.5, complex))


def antenna_or_codebook(given: Any, name: str) -> Antenna | Codebook:
    """The argument, checked. None is one isotropic, vertically polarized element."""
    if given is not None and not isinstance(given, Antenna | Codebook):
        shown = repr(given) if isinstance(given, str) else f"a {type(given).__name__}"
        raise ChanmodelError(
            f"{name!r} must be an antenna, such as cm.ura(8, 8), or a codebook from "
            f"cm.link.codebook, not {shown}"
        )
    return Antenna() if given is None else given


def port_positions(antenna: Antenna) -> np.ndarray:
    """The positions that all *ports* share: the sets of elements with one field.

    A port is one polarization of an array. Each element of a handheld is a port, and the phase
    from its place is part of its field.
    """
    return np.zeros((1, 3)) if isinstance(antenna, Handheld) else antenna.positions


def port_count(antenna: Antenna) -> int:
    """The number of ports, as ``port_positions`` defines them."""
    return len(antenna) // len(port_positions(antenna))


def _dft_beams(antenna: Antenna, vertical: int, horizontal: int) -> Codebook:
    positions = antenna.positions.round(_POSITION_DECIMALS)
    depths, columns, rows = (len(np.unique(axis)) for axis in positions.T)
    if depths > 1 or not columns * rows == len(np.unique(positions, axis=0)) == len(positions):
        raise ChanmodelError(
            "DFT beams need positions that fill a grid in the y–z plane, as those of cm.ura and "
            "cm.panels do; for this 'antenna', give your own 'weights'"
        )
    across, along_y = _dft_line(positions, 1, horizontal)
    upward, along_z = _dft_line(positions, 2, vertical)
    upward, along_z = upward._replace(weights=upward.weights.conj()), -along_z  # highest first
    ports = port_count(antenna)
    y, z = (np.tile(c.ravel(), ports) for c in np.meshgrid(along_y, along_z, indexing="ij"))
    forward = 1 - y * y - z * z
    x = np.sqrt(np.where(forward > -1e-12, forward.clip(0), np.nan))
    angles = np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(np.hypot(x, y), z))
    factors = [factor for factor in (across, upward) if len(factor.positions) > 1]
    return Codebook(antenna, np.eye(ports, dtype=complex), factors, angles)


def _dft_line(positions: np.ndarray, axis: int, oversampling: int) -> tuple[Factor, np.ndarray]:
    """The beams along one axis, and their direction cosines."""
    line, place = np.unique(positions[:, axis], return_inverse=True)
    cosines = np.zeros(1)
    if len(line) > 1:
        spacing = np.diff(line).min()
        # A uniform line of n positions has the variance (n² − 1)·spacing²/12.
        count = math.ceil(math.sqrt(12 * line.var() / spacing**2 + 1) - 1e-3) * oversampling
        require_memory(32 * count * len(line), f"{count:,} DFT beams", "give your own 'weights'")
        cosines = (np.arange(count) - count // 2) / (count * spacing)
    weights = np.exp(-2j * np.pi * np.outer(cosines, line)) / math.sqrt(len(line))
    return Factor(np.outer(line, np.eye(3)[axis]), weights, place), cosines


def _own_beams(antenna: Antenna, weights: np.ndarray) -> Codebook:
    if port_count(antenna) > 1 or len(antenna) == 1:
        return Codebook(antenna, weights, None)
    whole = Factor(antenna.positions, weights, np.arange(len(antenna)))
    return Codebook(antenna, np.ones((1, 1), complex), [whole])


def _unit_rows(given: Any, elements: int) -> np.ndarray:
    if isinstance(given, xr.DataArray):
        given = given.transpose(..., *(dim for dim in given.dims if str(dim).endswith("element")))
    try:
        weights = np.atleast_2d(given)
    except ValueError:
        raise ChanmodelError("the rows of 'weights' differ in length; make them equal") from None
    if weights.dtype.kind not in "biufc" or not np.isfinite(weights).all():
        raise ChanmodelError("'weights' must hold only finite numbers, real or complex")
    if weights.shape[1:] != (elements,) or not weights.size:
        raise ChanmodelError(
            f"'weights' has shape {weights.shape}; give one row for each beam, with a weight for "
            f"each of the antenna's {elements} elements"
        )
    weights = weights.astype(complex)
    if not (largest := np.abs(weights).max(axis=1, keepdims=True)).all():
        raise ChanmodelError(f"row {largest.argmin()} of 'weights' is all zeros; leave it out")
    weights /= largest  # or the squares could overflow
    return weights / np.linalg.norm(weights, axis=1, keepdims=True)
