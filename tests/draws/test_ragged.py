import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from chanmodel.draws.ragged import Ragged


@given(st.lists(st.lists(st.floats(0, 1e12), min_size=1, max_size=6), min_size=1, max_size=8))
def test_grouped_operations_equal_those_on_each_group(lists):
    groups, values = Ragged(np.array([len(group) for group in lists])), np.concatenate(lists)
    np.testing.assert_allclose(groups.sum(values), [sum(group) for group in lists])
    running = np.concatenate([np.cumsum(group) for group in lists])
    assert (
        abs(groups.cumsum(values) - running) <= 1e-15 * groups.spread(groups.sum(values)) + 1e-200
    ).all()
    assert groups.sort(values).tolist() == [x for group in lists for x in sorted(group)]
    assert groups.rank[groups.argmax(values)].tolist() == [np.argmax(group) for group in lists]
    assert groups.previous(values).tolist() == [x for group in lists for x in [0, *group[:-1]]]
