import matplotlib.pyplot as plt
import numpy as np
import pytest

import chanmodel as cm
from tests.channels import one_channel

CHANNEL = one_channel(
    [1e-7, 1.2e-7, 2e-7],
    path_loss=100,
    power=[0.9, 0.09, 0.01],
    cluster=[0, 0, 1],
    aoa=[10, 200, 20],
    aoa_lobe=[0, 1, 0],
    aod=90,
)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def test_the_delay_profile_shows_each_cluster_in_its_own_colour():
    _, given = plt.subplots()
    ax = cm.plot.delay_profile(CHANNEL, ax=given)
    first, second = ax.lines
    assert ax is given
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Delay (ns)", "Path gain (dB)")
    assert first.get_color() != second.get_color()
    np.testing.assert_allclose(second.get_xydata(), [[200, -120]], rtol=1e-6)


def test_angular_spectra_are_polar_by_lobe_even_on_plain_axes():
    figure, (left, right) = plt.subplots(1, 2)
    arrival, departure = (
        cm.plot.angular_spectrum(CHANNEL, ax=left),
        cm.plot.angular_spectrum(CHANNEL, "departure", ax=right),
    )
    assert figure.axes == [arrival, departure]
    np.testing.assert_allclose(arrival.lines[1].get_xydata(), [[np.radians(200), -10]], rtol=1e-5)
    np.testing.assert_allclose(departure.lines[0].get_xdata(), np.pi / 2, rtol=1e-6)


def test_path_loss_is_shown_with_the_fit_of_each_condition():
    ax = cm.plot.path_loss(cm.generate("UMi", 142e9, 20_000, seed=1))
    assert [text.get_text() for text in ax.get_legend().texts] == [
        "LOS: n = 1.90, σ = 2.7 dB",
        "NLOS: n = 2.90, σ = 8.2 dB",
        "free space, 142 GHz",
    ]


def test_a_cdf_rises_through_the_sorted_values(paths):
    ax = cm.plot.cdf(paths, label="all")
    x, y = ax.lines[0].get_data()
    np.testing.assert_allclose(x[1:], np.sort(cm.statistics(paths).rms_delay_spread) * 1e9)
    np.testing.assert_allclose(y, np.arange(25) / 24)
    assert ax.get_xlabel() == "RMS delay spread (ns)"


def test_a_response_is_a_line_or_with_times_an_image(paths):
    H = cm.frequency_response(paths, 1e8, 16, velocity=(1, 0, 0), times=[0, 1e-3, 2e-3])
    image, line = cm.plot.response(H), cm.plot.response(H.isel(time=0))
    assert (image.get_xlabel(), image.get_ylabel()) == (
        "Offset from the carrier (MHz)",
        "Time (ms)",
    )
    np.testing.assert_allclose(
        image.collections[0].get_array(), 20 * np.log10(abs(H[0, :, 0, 0])), rtol=1e-5
    )
    np.testing.assert_allclose(line.lines[0].get_xdata(), H.subcarrier / 1e6)


def test_the_overview_has_six_labelled_panels(paths):
    for figure in (
        cm.plot.overview(paths, 3),
        cm.plot.overview(paths.isel(realization=3), ax=plt.subplots()[1]),
    ):
        assert len(figure.axes) == 6
        assert all("(" in ax.get_xlabel() for ax in figure.axes)
        assert "realization 3" in figure.get_suptitle()


def test_coverage_shows_each_receiver_s_best_link():
    links = cm.generate_links(
        "UMi", 142e9, [[0, 0, 4], [90, 0, 4]], cm.layout.disc(30, 100, 1.5, 1), seed=1
    )
    result = cm.analysis.sinr(links, tx_power=60, bandwidth=1e9, noise_figure=7)
    np.testing.assert_allclose(
        cm.plot.coverage(links).collections[0].get_array(), 60 - result.rx_power
    )
    ax = cm.plot.coverage(result)
    np.testing.assert_array_equal(ax.collections[0].get_offsets(), links.rx_position[:30, :2])
    assert ax.lines[0].get_xdata().tolist() == [0, 90]


def test_the_track_profile_needs_a_track(paths):
    track = cm.generate_track(
        "UMi", 142e9, [0, 0, 4], [[9, 0, 4], [15, 0, 4]], speed=1, interval=1, seed=1
    )
    points = cm.plot.track_profile(track).collections[0].get_offsets()
    assert points[points[:, 0] == 6, 1].min() == pytest.approx(15 / 0.299792458)
    with pytest.raises(cm.ChanmodelError, match="generate_track"):
        cm.plot.track_profile(paths)


def test_receivers_on_a_grid_give_an_image():
    places = [[x, y, 1.5] for x in (10, 20, 30) for y in (5, 15)]
    links = cm.generate_links("UMi", 142e9, [0, 0, 4], places, seed=1)
    image = cm.plot.coverage(links).collections[0].get_array()
    np.testing.assert_array_equal(image, links.path_loss.data.reshape(3, 2).T)


def test_pictures_say_which_channel_and_which_delay_they_show(paths):
    assert cm.plot.delay_profile(paths.isel(realization=[7])).get_title().endswith("realization 7")
    route = [[20, 0, 1.5], [20, 9, 1.5]]
    track = cm.generate_track("UMi", 142e9, [0, 0, 4], route, speed=1, interval=0.5, seed=1)
    late = track.isel(realization=slice(5, None))
    h = cm.impulse_response(late, 1e9)
    for ax in (cm.plot.delay_profile(late), cm.plot.angular_spectrum(late), cm.plot.response(h)):
        assert ax.get_title().endswith("tx 0 to rx 0 at 2.5 s")
    assert "at 2.5 s" in cm.plot.overview(track, 5).get_suptitle()
    assert cm.plot.response(h).get_xlabel() == "Excess delay (ns)"
    absolute = cm.impulse_response(late, 1e9, absolute_delay=True)
    assert cm.plot.response(absolute).get_xlabel() == "Delay (ns)"


def test_the_share_of_infinite_k_factors_is_noted():
    paths = cm.generate("InH", 142e9, 200, condition="LOS", seed=1)
    (label,) = cm.plot.cdf(paths, "k_factor").get_legend_handles_labels()[1]
    assert label == f"LOS, {(paths.n_paths == 1).sum().item() / 2:g}% infinite"


def test_the_rays_of_a_tap_are_one_stem_with_its_tabulated_power():
    ax = cm.plot.delay_profile(cm.tdl("A30", 4e9, seed=1))
    levels = np.array([line.get_ydata().item() for line in ax.lines])
    np.testing.assert_allclose(levels[:3] - levels.max(), [-15.5, 0, -5.1], atol=1e-4)
    assert (10 ** (levels / 10)).sum() == pytest.approx(1, abs=1e-5)


def test_each_of_many_clusters_has_one_stem_and_its_own_colour():
    paths = cm.cdl("C", 28e9, delay_spread=1e-7, seed=1)
    ax = cm.plot.angular_spectrum(paths)
    assert len({line.get_color() for line in ax.lines}) == 24
    assert [len(stems.get_segments()) for stems in ax.collections] == [1] * 24
    assert sum(len(line.get_xdata()) for line in ax.lines) == 480


def test_the_points_of_a_snapshot_add_up_to_its_gain():
    route = [[30, 0, 1.5], [32, 0, 1.5]]
    track = cm.generate_track(
        "UMi", 28e9, [0, 0, 10], route, speed=1, interval=1, model="38.901", seed=1
    )
    (points,) = cm.plot.track_profile(track, dynamic_range=200).collections
    first = points.get_array()[points.get_offsets()[:, 0] == 0]
    assert len(first) == len(np.unique(track.delay[0].dropna("path")))
    assert 10 * np.log10((10 ** (first / 10)).sum()) == pytest.approx(-track.path_loss[0].item())


def test_users_indoors_are_not_fitted_with_those_in_nlos():
    paths = cm.generate("UMi", 28e9, 60, model=cm.TR38901(indoor=0.5), seed=1)
    outside = paths.isel(realization=~paths.indoor.data)
    both, alone = (cm.plot.path_loss(p).get_legend_handles_labels()[1] for p in (paths, outside))
    assert (both[:2], both[2].split(":")[0]) == (alone[:2], "indoor")
