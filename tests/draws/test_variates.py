import itertools

import numpy as np
import pytest
from scipy import stats

from chanmodel.draws.ragged import Ragged
from chanmodel.draws.variates import Draw, Streams, Variates, splitmix64
from tests.significance import assert_follows, assert_uncorrelated

STREAMS = Streams.of_realizations(3, np.arange(200_000))


def test_splitmix64_gives_its_known_answers():
    # The outputs of Vigna's reference implementation for the seed 1234567.
    known = [
        6457827717110365317,
        3203168211198807973,
        9817491932198370423,
        4593380528125082431,
        16408922859458223821,
    ]
    assert [int(splitmix64(np.array([1234567], np.uint64), n)[0]) for n in range(5)] == known


@pytest.mark.parametrize(
    ("name", "law"),
    [
        ("uniform", stats.uniform()),
        ("exponential", stats.expon()),
        ("phase", stats.uniform(0, 2 * np.pi)),
        ("normal", stats.norm()),
        ("laplace", stats.laplace(scale=0.5**0.5)),
    ],
)
def test_variates_follow_their_laws(name, law):
    assert_follows(getattr(STREAMS[0], name)(), law)


def test_extreme_bits_stay_in_range():
    extreme = Variates(np.array([0, 2**64 - 1], np.uint64))
    assert extreme.uniform().tolist() == [2**-53, 1 - 2**-53]
    assert 0 <= extreme.phase().min() < float(extreme.phase().max()) < 2 * np.pi
    assert np.isfinite([extreme.normal(), extreme.laplace(), extreme.exponential()]).all()


def test_draws_neighbours_members_and_seeds_are_uncorrelated():
    members = STREAMS.members(Draw.CLUSTERS, Ragged(np.full(200_000, 2)))[0].uniform()
    series = [
        STREAMS[0].uniform(),
        STREAMS[1].uniform(),
        np.roll(STREAMS[0].uniform(), 1),
        Streams.of_realizations(4, np.arange(200_000))[0].uniform(),
        members[0::2],
        members[1::2],
    ]
    for a, b in itertools.combinations(series, 2):
        assert_uncorrelated(a, b)


def test_keyed_streams_of_neighbouring_members_never_coincide():
    members = STREAMS.select(slice(1)).members(Draw.CLUSTERS, Ragged(np.array([5])))
    states = Streams(members.state[:, None]).keyed(np.arange(-200, 200)).state
    assert len(np.unique(states)) == states.size
