"""A facing device looks at the other end, and not away from it."""

import numpy as np

import chanmodel as cm


def test_the_upper_device_tilts_down_and_the_lower_one_up():
    link = cm.generate_links("UMi", 28e9, [0, 0, 11.5], [30, 40, 1.5], seed=1)
    facing = cm.orient(link, "facing", "facing")
    bearing, downtilt = np.degrees(np.arctan([40 / 30, 10 / 50]))
    np.testing.assert_allclose(facing.tx_orientation[0], [bearing, downtilt, 0])
    np.testing.assert_allclose(facing.rx_orientation[0], [bearing + 180, -downtilt, 0])
