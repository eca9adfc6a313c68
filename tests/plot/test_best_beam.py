import matplotlib.pyplot as plt
import numpy as np
import pytest

import chanmodel as cm

pytestmark = pytest.mark.filterwarnings("ignore:.*(measured|distance)")

BEAMS = cm.link.codebook(cm.ula(8, bearing=90))


@pytest.fixture(scope="module")
def track():
    sites, route = [[0, 0, 1.5], [100, 0, 1.5]], [[-20, 30, 1.5], [120, 30, 1.5]]
    drawn = cm.generate_track(
        "UMi", 28e9, sites, route, speed=10, interval=1, condition="LOS", seed=1
    )
    return drawn.isel(path=[0]).assign(power=drawn.power[:, :1] * 0 + 1, path_loss=drawn.distance)


@pytest.fixture(autouse=True)
def no_open_figures():
    plt.close("all")
    yield
    plt.close("all")


@pytest.mark.parametrize("site", [None, 1])
def test_the_best_beam_follows_the_direct_path(track, site):
    ax = cm.plot.best_beam(cm.link.beam_gains(track, tx=BEAMS), tx_index=site)
    time, beam = ax.collections[0].get_offsets().T
    along = -20 + 10 * time - 100 * (site or 0)
    np.testing.assert_array_equal(beam, (np.round(-4 * along / np.hypot(along, 30)) + 4) % 8)
    assert (len(time), len(ax.lines)) == (15, 0)


def test_handovers_are_marked_in_both_directions(track):
    quality = cm.analysis.sinr(track, tx_power=0, bandwidth=1e8, noise_figure=0)
    mine = cm.analysis.serving_links(track, quality)
    for links, end in ((mine, "tx"), (cm.reverse(mine), "rx")):
        ax = cm.plot.best_beam(cm.link.beam_gains(links, **{end: BEAMS}), end)
        assert [line.get_xdata()[0] for line in ax.lines] == [8]  # just past the middle
        assert [text.get_text() for text in ax.texts] == ["cell 0", "cell 1"]


def test_what_is_no_sweep_along_a_track_is_refused(track):
    gains = cm.link.beam_gains(track, tx=BEAMS)
    for given, options, message in (
        (track, {}, "result of cm.link.beam_gains"),
        (gains.drop_vars("time"), {}, "has no times"),
        (gains, {"tx_index": 2}, "no 'tx_index' 2"),
    ):
        with pytest.raises(cm.ChanmodelError, match=message):
            cm.plot.best_beam(given, **options)


@pytest.mark.parametrize("reverse", [False, True])
def test_the_beams_of_sinr_may_come_from_different_codebooks(track, reverse):
    links, end = (cm.reverse(track), "rx") if reverse else (track, "tx")
    radio = {"tx_power": 0, "bandwidth": 1e8, "noise_figure": 7}
    finer = cm.link.codebook(BEAMS.antenna, 2)
    quality = cm.analysis.sinr(links, **{end: [BEAMS, finer]}, **radio)
    ax = cm.plot.best_beam(quality, end)
    time, beam = ax.collections[0].get_offsets().T
    cell = quality.serving.data
    along, half = -20 + 10 * time - 100 * cell, 4 + 4 * cell
    right = (np.round(-half * along / np.hypot(along, 30)) + half) % (2 * half)
    np.testing.assert_array_equal(beam, right)
    np.testing.assert_array_equal(ax.collections[0].get_array(), quality.rx_power)
    assert [line.get_xdata()[0] for line in ax.lines] == [time[cell.argmax()]]
    with pytest.raises(cm.ChanmodelError, match="give sinr a codebook"):
        cm.plot.best_beam(quality, "tx" if reverse else "rx")
