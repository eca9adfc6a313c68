"""What changes ends in an uplink, for one path that is written out by hand."""

import numpy as np

import chanmodel as cm
from chanmodel.dataset import schema
from tests.channels import one_channel


def test_the_angles_change_ends_and_the_cross_polar_terms_change_places():
    down = one_channel([1e-7], aod=20, zod=100, aoa=230, zoa=65)
    matrix = np.array([[[[1, 2j], [3, 4]]]], np.complex64)
    up = cm.reverse(down.assign(polarization=(schema.POLARIZATION.dims, matrix)))
    assert [up[name].item() for name in ("aod", "zod", "aoa", "zoa")] == [230, 65, 20, 100]
    assert up.polarization.data[0, 0].tolist() == [[1, 3], [2j, 4]]


def test_angles_that_a_file_did_not_give_stay_unknown_at_their_own_end():
    down = one_channel([1e-7]).assign_attrs(unmeasured="aod zod phase")
    assert cm.reverse(down).attrs["unmeasured"].split() == ["aoa", "zoa", "phase"]
