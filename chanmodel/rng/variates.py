"""Counter-based random numbers.

The bits are SplitMix64's (Steele, Lea and Flood, OOPSLA 2014), whose n-th output needs none of
the earlier ones. Streams form a tree: seed, realization, cluster or lobe, subpath. A variate is
fixed by its place in that tree and by its ``Draw``, and by nothing else.

Seeds must give the same channels in every release: change no number or transform in this file
or in ``bits.py``.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import IntEnum, unique
from typing import Any, Protocol, Self

import numpy as np

from chanmodel.kernels.compiling import plain
from chanmodel.rng import bits
from chanmodel.rng.ragged import Ragged


@unique
class Draw(IntEnum):
    """What a variate is for. New purposes take new numbers below 64."""

    DISTANCE = 0
    BEARING = 1
    CONDITION = 2
    SHADOW_FADING = 3
    CLUSTER_COUNT = 4
    CLUSTERS = 5
    SUBPATH_COUNT = 6
    SUBPATHS = 7
    CLUSTER_DELAY = 8
    SUBPATH_DELAY = 9
    CLUSTER_POWER = 10
    SUBPATH_POWER = 11
    PHASE = 12
    AOD_LOBE_COUNT = 13
    AOD_LOBES = 14
    AOD_LOBE_CHOICE = 15
    AOD_AZIMUTH_OFFSET = 16
    AOD_ELEVATION_OFFSET = 17
    AOA_LOBE_COUNT = 18
    AOA_LOBES = 19
    AOA_LOBE_CHOICE = 20
    AOA_AZIMUTH_OFFSET = 21
    AOA_ELEVATION_OFFSET = 22
    LOBE_AZIMUTH = 23
    LOBE_ELEVATION = 24
    VH_PHASE = 25
    HV_PHASE = 26
    HH_PHASE = 27
    HV_LOSS = 28
    HH_LOSS = 29
    # Roots of separate trees, which number their own draws.
    LOSSES = 30
    FIELDS = 31
    PHASE_NOISE = 32
    LAYOUT = 33
    ORIENTATION = 34
    CELLS = 35
    K_FACTOR = 36
    ROOMS = 37
    MODEL = 40
    WINDOWS = 41


def splitmix64(state: np.ndarray, position: int) -> np.ndarray:
    """Output number ``position``, from 0, of the generators seeded with ``state``."""
    return _read(bits.words, state, position, np.uint64)


def _read(loop: Callable, state: np.ndarray, position: int, dtype: type) -> np.ndarray:
    out: np.ndarray = np.empty(state.shape, dtype)
    loop(plain(state, np.uint64).ravel(), position, out.ravel())
    return out


class Variates:
    """One random 64-bit word an item, to be read as one variate: output ``position`` of each."""

    def __init__(self, state: np.ndarray, position: int) -> None:
        self._state, self._position = state, position

    def uniform(self) -> np.ndarray:
        """float64 on (0, 1), from the top 52 bits."""
        return _read(bits.uniforms, self._state, self._position, np.float64)

    def exponential(self) -> np.ndarray:
        """float64 with mean 1."""
        values = self.uniform()
        return np.negative(np.log(values, values), values)

    def phase(self) -> np.ndarray:
        """float32 on [0, 2π), from the low 24 bits."""
        return _read(bits.phases, self._state, self._position, np.float32)

    def normal(self, mean: float = 0.0, sigma: float = 1.0) -> np.ndarray:
        """float32, by Box and Muller's transform; within 6.7 ``sigma`` of the mean."""
        values, phase = self._log_uniform(signed=False)
        bits.to_normal(values, np.cos(phase, phase), float(mean), float(sigma))
        return values.reshape(self._state.shape)

    def laplace(self, mean: float = 0.0, sigma: float = 1.0) -> np.ndarray:
        """float32 with the standard deviation ``sigma``. Bit 31 gives the sign."""
        values, sign = self._log_uniform(signed=True)
        bits.to_laplace(values, sign, float(mean), float(sigma))
        return values.reshape(self._state.shape)

    def _log_uniform(self, signed: bool) -> tuple[np.ndarray, np.ndarray]:
        """The logarithm of a uniform variate from the top bits, and a phase or a sign."""
        state = plain(self._state, np.uint64).ravel()
        uniform, other = np.empty(len(state), np.float32), np.empty(len(state), np.float32)
        bits.halves(state, self._position, signed, uniform, other)
        return np.log(uniform, uniform), other


class Draws(Protocol):
    """What a step draws from: ``Streams``, or fields that stand in for them on a map."""

    def __getitem__(self, draw: int) -> Any:
        """Something with the methods of ``Variates``."""


class VariateSource(Draws, Protocol):
    """Draws whose items each have a stream too."""

    @property
    def state(self) -> np.ndarray: ...


@dataclass(frozen=True)
class Streams:
    """An independent stream of random numbers for each of some items."""

    state: np.ndarray

    @classmethod
    def of_realizations(cls, seed: int | np.ndarray, realizations: np.ndarray) -> Self:
        """The streams of the given realizations of a seed."""
        return cls(np.array(seed, np.uint64, ndmin=1)).keyed(realizations)

    @classmethod
    def of_seed(cls, seed: int | np.ndarray, draw: int) -> Self:
        """One stream a seed, for a purpose outside the realizations, which count from 0."""
        return cls.of_realizations(seed, np.array([-1])).branch(draw)

    def __getitem__(self, draw: int) -> Variates:
        return Variates(self.state, int(draw))

    def several(self, draws: Sequence[int]) -> Variates:
        """Those of several draws at once, along a new first axis."""
        return Variates(np.add.outer(np.array(draws, np.uint64) * bits.GAMMA, self.state), 0)

    def select(self, items: np.ndarray | slice) -> Self:
        """The streams of some of the items."""
        return type(self)(self.state[items])

    def branch(self, draw: int) -> Self:
        """Fresh streams for the same items, whose draws are numbered anew."""
        return type(self)(splitmix64(self.state, int(draw)))

    def keyed(self, key: np.ndarray) -> Self:
        """Fresh streams named by integers, which broadcast against the items."""
        # Mixed first: the states of members lie 64 steps apart, which a key could bridge.
        offsets = key.astype(np.uint64) * bits.GAMMA
        return type(self)(splitmix64(splitmix64(self.state, 0) + offsets, 0))

    def members(self, draw: int, groups: Ragged) -> Self:
        """A stream for each member of each item's group, whatever the size of the group."""
        words = groups.per_group(splitmix64(self.state, int(draw)), np.uint64)
        state = np.empty(groups.size, np.uint64)
        bits.member_states(words, groups.group, groups.rank, state)
        return type(self)(state)
