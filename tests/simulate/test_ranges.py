import warnings

import pytest

import chanmodel as cm


def the_warning(generator, *arguments, **options):
    with pytest.warns(cm.ChanmodelWarning) as caught:
        generator(*arguments, seed=1, **options)
    (only,) = caught
    assert only.filename == __file__
    return str(only.message)


def warnings_of(generator, *arguments, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        generator(*arguments, **options)
    return [str(warning.message) for warning in caught]


def drops(scenario, tx, rx, distance, **options):
    return cm.generate(scenario, 28e9, tx_height=tx, rx_height=rx, distance=distance, **options)


def links(scenario, tx, rx, distance, **options):
    ground = (distance**2 - (tx - rx) ** 2) ** 0.5
    return cm.generate_links(scenario, 28e9, [0, 0, tx], [[ground, 0, rx]] * 3, **options)


def track(scenario, tx, rx, distance, **options):
    ground = (distance**2 - (tx - rx) ** 2) ** 0.5
    route = [[ground - 2, 0, rx], [ground, 0, rx]]
    return cm.generate_track(scenario, 28e9, [0, 0, tx], route, speed=1, interval=1, **options)


@pytest.mark.parametrize("generator", [drops, links, track])
@pytest.mark.parametrize(
    ("case", "phrases"),
    [
        (("RMa", 335, 301.5, 900), ["335 m", "7 to 175 m", "301.5 m", "above the ground"]),
        (("UMi", 10, 120, 150), ["receiver height of 120 m", "0 to 20 m"]),
        (("UMa", 25, 120, 300), ["receiver height of 120 m", "0 to 22.5 m", "up to 13 m"]),
        (("RMa", 1.5, 1.5, 300), ["transmitter height of 1.5 m", "7 to 175 m"]),
        (("InH", 2.5, 1.5, 5000), ["distance of 5000 m", "4 to 40 m"]),
    ],
)
def test_one_warning_names_each_value_far_outside_and_its_range(generator, case, phrases):
    message = the_warning(generator, *case)
    assert [phrase for phrase in phrases if phrase not in message] == []


def test_one_receiver_under_the_ground_is_named():
    users = [[30, 0, 1.5], [40, 0, -3]]
    assert "height of -3 m" in the_warning(cm.generate_links, "UMi", 28e9, [0, 0, 4], users)


@pytest.mark.parametrize(
    ("scenario", "spacing", "height"),
    [("UMi", 200, 10), ("UMa", 500, 25), ("RMa", 5000, 35), ("InH", 20, 3), ("InF", 50, 8)],
)
def test_nineteen_sites_with_users_near_and_far_do_not_warn(scenario, spacing, height):
    sites = cm.layout.hexagonal(2, spacing, height)
    users = [[2, 0, 1.5], [3 * spacing, 0, 1]]
    assert not warnings_of(cm.generate_links, scenario, 142e9, sites, users, seed=1)


def test_a_path_loss_for_every_condition_lifts_the_limit_on_distance_alone():
    own, far = cm.propagation.free_space, ("InH", 2.5, 1.5, 5000)
    assert not warnings_of(drops, *far, path_loss=own)
    assert not warnings_of(drops, *far, path_loss={"LOS": own}, condition="LOS")
    assert "5000 m" in the_warning(drops, *far, path_loss={"LOS": own})
    assert "120 m" in the_warning(drops, "UMi", 4, 120, 150, path_loss=own)


def test_a_table_of_your_own_brings_its_own_limits():
    aerial = cm.table("UMi", "LOS", 28e9).replace(rx_height_m=100.0, distance_m=(200.0, 3000.0))
    options = {"tables": aerial, "condition": "LOS"}
    assert not warnings_of(drops, "UMi", 4, 120, 5000, **options)
    assert "0 to 500 m" in the_warning(drops, "UMi", 4, 600, 5000, **options)


def test_computing_and_regenerating_do_not_warn_again():
    with pytest.warns(cm.ChanmodelWarning):
        lazy = links("UMi", 4, 120, 150, chunks=1)
    assert not warnings_of(lambda: cm.regenerate(lazy.compute()))
