"""Counter-based random numbers.

The bits are SplitMix64's (Steele, Lea and Flood, OOPSLA 2014), whose n-th output needs none of
the earlier ones. Streams form a tree: seed, realization, cluster or lobe, subpath. A variate is
fixed by its place in that tree and by its ``Draw``, and by nothing else.

Seeds must give the same channels in every release: change no number or transform in this file.
"""

from dataclasses import dataclass
from enum import IntEnum, unique
from typing import Self

import numpy as np

from chanmodel.draws.ragged import Ragged

_GAMMA = 0x9E3779B97F4A7C15
_WORD = 2**64
_DRAWS_PER_ITEM = 64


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


def splitmix64(state: np.ndarray, position: int) -> np.ndarray:
    """Output number ``position``, from 0, of the generators seeded with ``state``."""
    z = state + np.uint64((position + 1) * _GAMMA % _WORD)
    shifted = z >> np.uint64(30)
    z ^= shifted
    z *= np.uint64(0xBF58476D1CE4E5B9)
    z ^= np.right_shift(z, np.uint64(27), out=shifted)
    z *= np.uint64(0x94D049BB133111EB)
    z ^= np.right_shift(z, np.uint64(31), out=shifted)
    return z


@dataclass(frozen=True)
class Variates:
    """One random 64-bit word an item, to be read as one standard variate."""

    bits: np.ndarray

    def uniform(self) -> np.ndarray:
        """float64 on (0, 1), from the top 52 bits."""
        # Under the exponent of 1.0 the bits read as a number in [1, 2).
        word = self.bits >> np.uint64(12)
        word |= np.uint64(0x3FF0000000000000)
        result = word.view(np.float64)
        result -= 1 - 2.0**-53
        return result

    def exponential(self) -> np.ndarray:
        """float64 with mean 1."""
        return -np.log(self.uniform())

    def phase(self) -> np.ndarray:
        """float32 on [0, 2π), from the low 24 bits."""
        steps = self.bits.astype(np.int32)
        steps &= 0xFFFFFF
        result = steps.astype(np.float32)
        result *= np.float32(2 * np.pi / 2**24)
        return result

    def normal(self) -> np.ndarray:
        """float32 with mean 0 and variance 1, by Box and Muller's transform; within ±6.7."""
        radius = self._log_uniform()
        radius *= -2
        np.sqrt(radius, out=radius)
        radius *= np.cos(self.phase())
        return radius

    def laplace(self) -> np.ndarray:
        """float32 with mean 0 and variance 1. Bit 31 gives the sign."""
        magnitude = self._log_uniform() * np.float32(0.5**0.5)
        return np.copysign(magnitude, self.bits.astype(np.int32).astype(np.float32))

    def _log_uniform(self) -> np.ndarray:
        """float32 logarithm of a uniform variate on (0, 1], from the top 31 bits."""
        uniform = (self.bits >> np.uint64(33)).astype(np.int32).astype(np.float32)
        uniform += 0.5
        uniform *= np.float32(2.0**-31)
        return np.log(uniform, out=uniform)


@dataclass(frozen=True)
class Streams:
    """An independent stream of random numbers for each of some items."""

    state: np.ndarray

    @classmethod
    def of_realizations(cls, seed: int, realizations: np.ndarray) -> Self:
        """The streams of the given realizations of a seed."""
        return cls(np.array([seed], np.uint64)).keyed(realizations)

    @classmethod
    def of_seed(cls, seed: int, draw: int) -> Self:
        """One stream for a purpose outside the realizations, which are numbered from 0."""
        return cls.of_realizations(seed, np.array([-1])).branch(draw)

    def __getitem__(self, draw: int) -> Variates:
        return Variates(splitmix64(self.state, int(draw)))

    def select(self, items: np.ndarray | slice) -> Self:
        """The streams of some of the items."""
        return type(self)(self.state[items])

    def branch(self, draw: int) -> Self:
        """Fresh streams for the same items, whose draws are numbered anew."""
        return type(self)(self[draw].bits)

    def keyed(self, key: np.ndarray) -> Self:
        """Fresh streams named by integers, which broadcast against the items."""
        # Mixed first: the states of members lie 64 steps apart, which a key could bridge.
        offsets = key.astype(np.uint64) * np.uint64(_GAMMA)
        return type(self)(splitmix64(splitmix64(self.state, 0) + offsets, 0))

    def members(self, draw: int, groups: Ragged) -> Self:
        """A stream for each member of each item's group, whatever the size of the group."""
        stride = np.uint64(_DRAWS_PER_ITEM * _GAMMA % _WORD)
        return type(self)(groups.spread(self[draw].bits) + groups.rank.view(np.uint64) * stride)
