"""The stand-ins for Sionna's channel blocks, beside Sionna's own blocks on the same model."""

import functools

import numpy as np
import pytest

import chanmodel as cm
from tests.outside import peer

UMI = {"scenario": "UMi", "frequency": 28e9, "seed": 1}
ARRAYS = {"tx": cm.ula(3), "rx": cm.ula(2)}
DUAL = {"tx": cm.ula(2, polarization="cross"), "rx": cm.ula(1, polarization="VH")}
FAST = {"velocity": (300, 40, 0)}
SITES = [[0, 0, 10], [150, 0, 10]]
NETWORK = UMI | {
    "model": "38.901",
    "sites": SITES,
    "users": lambda seed: cm.layout.cells([0, 0, 10], 3, 1.5, 15, seed, spacing=200),
    "orientation": "random",
    "speed": (100, 300),
}

HELD = {"polarized": True, "rx": cm.handheld(grip="random", seed=1), "frequency": 7e9}


def links():
    return cm.generate_links("UMi", 28e9, SITES, [[30, 5, 1.5], [60, -40, 1.5], [9, 70, 2]], seed=1)


def masked():
    paths = cm.generate(n=4, **UMI)
    return paths.assign(power=paths.power.where(paths.path % 2 == 1))


def track():
    route = [[30, 5, 1.5], [34, 5, 1.5]]
    return cm.generate_track("UMi", 28e9, SITES[0], route, speed=200, interval=0.01, seed=1)


def with_an_absent_user():
    paths = links()
    both = cm.concatenate([paths.assign_coords(time=paths.distance * 0 + t) for t in (0, 1)])
    return both.isel(realization=(both.time == 0) | (both.rx_index != 1))


MODELS = {
    "still drops": lambda: UMI | ARRAYS,
    "moving drops": lambda: UMI | ARRAYS | FAST,
    "a moving site": lambda: UMI | ARRAYS | {"tx_velocity": (0, 300, 0), "normalize": "path_loss"},
    "unit paths": lambda: UMI | ARRAYS | FAST | {"normalize": "realization"},
    "unit ensemble": lambda: UMI | ARRAYS | FAST | {"normalize": "ensemble"},
    "unit delays": lambda: UMI | ARRAYS | FAST | {"model": "38.901", "normalize": "realization"},
    "two polarizations": lambda: UMI | DUAL | FAST | {"model": "38.901", "polarized": True},
    "near field": lambda: UMI | {"tx": cm.ula(4, spacing=40), "near_field": True},
    "oxygen": lambda: UMI | {"frequency": 57e9, "distance": 400, "losses": [cm.Atmosphere()]},
    "downlink": lambda: NETWORK | ARRAYS | {"sectors": (0, 180)},
    "uplink": lambda: NETWORK | DUAL | {"polarized": True, "direction": "uplink"},
    "handhelds": lambda: NETWORK | HELD | {"direction": "uplink"},
    "scatterers": lambda: UMI | {"model": cm.TR38901(scatterer_speed=300)},
    "links": lambda: ARRAYS | FAST | {"paths": links()},
    "an absent user": lambda: ARRAYS | {"paths": with_an_absent_user()},
    "reversed links": lambda: ARRAYS | {"paths": cm.reverse(links()), "direction": "downlink"},
    "a track": lambda: ARRAYS | {"paths": track()},
    "masked paths": lambda: ARRAYS | {"paths": masked()},
    "lazy": lambda: ARRAYS | {"paths": cm.cdl("D", 28e9, 4, delay_spread=1e-7, seed=1).chunk()},
}


@pytest.fixture(autouse=True)
def phy():
    return peer("sionna.phy")


@pytest.fixture
def torch():
    return peer("torch")


def blocks(phy, domain, settings, **options):
    """Our block and Sionna's, each on a model of its own, and the last axes of their input."""
    ours, theirs = (cm.io.sionna_channel(**settings) for _ in range(2))
    if domain == "ofdm":
        grid = phy.ofdm.ResourceGrid(3, 21, 3.84e6, cyclic_prefix_length=5)
        ours = cm.io.sionna_ofdm_channel(ours, grid, **options)
        return ours, phy.channel.OFDMChannel(theirs, grid, **options), (3, 21)
    ours = cm.io.sionna_time_channel(ours, 20e6, 7, 2e-7, **options)
    return ours, phy.channel.TimeChannel(theirs, 20e6, 7, 2e-7, **options), (7,)


def signal(settings, last, batch=2):
    senders = cm.io.sionna_channel(**settings)(1, 1, 1)[0].shape[3:5]
    return np.exp(2j * np.pi * np.random.default_rng(1).random((batch, *senders, *last)))


def assert_same_links(ours, theirs, tolerance=1e-3):
    """Each link is judged by its own size, so that a strong one hides no weak one."""
    assert (ours.shape, ours.dtype) == (theirs.shape, theirs.dtype)
    size = theirs.abs().amax(dim=(2, 4, 5, 6), keepdim=True)
    assert size.max() > 0
    assert ((ours - theirs).abs() <= tolerance * size).all()


@pytest.mark.filterwarnings("ignore:all . examples")
@pytest.mark.parametrize("domain", ["ofdm", "time"])
@pytest.mark.parametrize("name", MODELS)
def test_the_channel_and_the_output_are_sionnas(phy, domain, name):
    settings = MODELS[name]()
    for normalize in (False, True):
        options = {"normalize_channel": normalize, "return_channel": True}
        ours, theirs, last = blocks(phy, domain, settings, **options)
        x = signal(settings, last)
        (y, h), (expected_y, expected_h) = ours(x), theirs(x)
        assert_same_links(h, expected_h)
        assert h.is_contiguous()
        np.testing.assert_allclose(y, expected_y, atol=1e-3 * float(expected_y.abs().max()))


@pytest.mark.parametrize("domain", ["ofdm", "time"])
@pytest.mark.parametrize("normalize", [False, True])
def test_double_precision_is_kept(phy, domain, normalize):
    settings = MODELS["two polarizations"]() | {"precision": "double"}
    options = {"normalize_channel": normalize, "return_channel": True, "precision": "double"}
    ours, theirs, last = blocks(phy, domain, settings, **options)
    x = signal(settings, last)
    (y, h), (expected_y, expected_h) = ours(x), theirs(x)
    assert_same_links(h, expected_h, 1e-11)
    assert y.dtype == expected_y.dtype == h.dtype


@pytest.mark.parametrize(("l_min", "l_max"), [(-9, 4), (0, 12), (2, 2), (-6, -6), (-6, 1)])
def test_any_lags_are_sionnas(phy, l_min, l_max):
    settings = MODELS["moving drops"]()
    options = {"l_min": l_min, "l_max": l_max, "normalize_channel": True, "return_channel": True}
    ours, theirs, last = blocks(phy, "time", settings, **options)
    x = signal(settings, last)
    assert_same_links(ours(x)[1], theirs(x)[1])
    for name in ("l_min", "l_max", "l_tot", "bandwidth", "num_time_samples"):
        assert getattr(ours, name) == getattr(theirs, name)


@pytest.mark.parametrize("domain", ["ofdm", "time"])
def test_the_noise_is_sionnas_for_the_same_seed(phy, torch, domain):
    settings = MODELS["still drops"]()
    ours, theirs, last = blocks(phy, domain, settings, normalize_channel=True)
    x, outputs = signal(settings, last), []
    for block in (ours, theirs):
        phy.config.seed = 5
        outputs.append(block(x, no=torch.tensor([0.5, 20.0])))
    np.testing.assert_allclose(*outputs, atol=1e-3)


def test_generate_takes_the_models_next_examples(phy):
    ours, theirs, _ = blocks(phy, "ofdm", MODELS["moving drops"]())
    for batch in (3, None, 2):
        assert_same_links(ours.generate(batch), theirs.generate(batch))
    assert isinstance(ours.apply, phy.channel.ApplyOFDMChannel)


@pytest.mark.parametrize("domain", ["ofdm", "time"])
def test_gradients_reach_the_signal(phy, torch, domain):
    settings = MODELS["moving drops"]()
    *both, last = blocks(phy, domain, settings, normalize_channel=True)
    x = torch.tensor(signal(settings, last), dtype=torch.complex64, requires_grad=True)
    ours, theirs = (torch.autograd.grad(block(x).abs().square().sum(), x)[0] for block in both)
    assert theirs.abs().min() > 0
    np.testing.assert_allclose(ours, theirs, atol=1e-3 * float(theirs.abs().max()))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("domain", ["ofdm", "time"])
def test_a_compiled_block_draws_a_fresh_channel_at_each_call(phy, torch, domain):
    settings = MODELS["moving drops"]()
    ours, theirs, last = blocks(phy, domain, settings, normalize_channel=True)
    compiled = torch.compile(ours, backend="eager")
    for batch in (2, 2, 3):
        x = torch.tensor(signal(settings, last, batch), dtype=torch.complex64)
        np.testing.assert_allclose(compiled(x), theirs(x), atol=1e-3)


@pytest.mark.parametrize("direction", ["downlink", "uplink"])
@pytest.mark.parametrize(
    ("option", "variable"),
    [
        ({"scatterer_speed": 100}, "scatterer_velocity"),
        ({"non_stationary": True}, "tx_visible_width"),
        ({"near_field": True}, "tx_source_distance"),
    ],
)
def test_the_optional_effects_reach_sionna(phy, option, variable, direction):
    source = UMI | {"frequency": 7e9, "model": cm.TR38901(**option), "polarized": True}
    link = {"tx": cm.ura(2, 3, spacing=20), "rx": cm.handheld((1, 4)), "near_field": True}
    grid, paths = phy.ofdm.ResourceGrid(2, 8, 30e3), cm.generate(n=6, **source)
    ends = ["rx_element", "tx_element"] if direction == "downlink" else ["tx_element", "rx_element"]
    expected, without = (
        cm.frequency_response(own, 240e3, 8, times=[0, 1 / 30e3], normalize="path_loss", **link)
        .transpose("realization", *ends, ...)
        .values
        for own in (paths, paths.drop_vars(variable))
    )
    assert np.abs(expected - without).max() > 0.01
    for block in (cm.io.sionna_ofdm_channel, phy.channel.OFDMChannel):
        model = cm.io.sionna_channel(**source, **link, normalize="path_loss", direction=direction)
        np.testing.assert_allclose(block(model, grid).generate(6)[:, 0, :, 0], expected, atol=1e-4)


def test_unused_source_distances_are_named(tmp_path):
    source = UMI | {"model": cm.TR38901(near_field=True)}
    paths = cm.generate(**source)
    for make in (
        functools.partial(cm.io.to_sionna, paths),
        functools.partial(cm.io.sionna_channel, **source),
        functools.partial(cm.io.export, paths, "sionna", tmp_path / "a.npz", overwrite=True),
    ):
        with pytest.warns(cm.ChanmodelWarning, match="leaves out 'tx_source_distance'"):
            make(tx=cm.ula(2))
        make(tx=cm.ula(2), near_field=True)
        make()  # one element sees no curvature


def test_wrong_arguments_are_named(phy):
    model, grid = cm.io.sionna_channel(**UMI), phy.ofdm.ResourceGrid(1, 4, 15e3)
    for make, reason in [
        (lambda: cm.io.sionna_ofdm_channel(cm.generate(**UMI), grid), "sionna_channel, not Data"),
        (lambda: cm.io.sionna_ofdm_channel(model, 64), "ResourceGrid, not int"),
        (lambda: cm.io.sionna_ofdm_channel(model, grid, "realization"), "normalize_channel"),
        (lambda: cm.io.sionna_ofdm_channel(model, grid).generate(0), "batch_size"),
        (lambda: cm.io.sionna_time_channel(model, -1e6, 8), "bandwidth"),
        (lambda: cm.io.sionna_time_channel(model, 1e6, 0), "num_time_samples"),
        (lambda: cm.io.sionna_time_channel(model, 1e9, 8, 300), "maximum_delay_spread"),
        (lambda: cm.io.sionna_time_channel(model, 1e6, 8, l_min=3, l_max=2), "l_max"),
    ]:
        with pytest.raises(cm.ChanmodelError, match=reason):
            make()
    assert model.position == 0


@pytest.mark.parametrize(
    ("name", "value"), [("normalize", True), ("near_field", "no"), ("tx", 4), ("rx", "ula")]
)
def test_a_wrong_setting_fails_when_the_model_is_made(phy, name, value):
    with pytest.raises(cm.ChanmodelError, match=name):
        cm.io.sionna_channel(**UMI, **{name: value})


def test_numbers_may_be_tensors_as_in_sionna(phy, torch):
    ours, theirs = (
        block(cm.io.sionna_channel(**UMI), *map(torch.tensor, (20e6, 7, 2.2e-7)), torch.tensor(-6))
        for block in (cm.io.sionna_time_channel, phy.channel.TimeChannel)
    )
    x = signal(UMI, (7,))
    expected = theirs(x)
    np.testing.assert_allclose(ours(x), expected, atol=1e-3 * float(expected.abs().max()))


def test_a_whole_slot_is_normalized_as_exactly_as_a_small_grid(phy):
    """One path has the same magnitude everywhere, so rounding errors in a long sum add up."""
    paths = cm.generate(**UMI).isel(path=[0])
    model = cm.io.sionna_channel(paths, tx=cm.ura(8, 8), velocity=(1, 0, 0))
    grid = phy.ofdm.ResourceGrid(14, 3276, 120e3)
    h = cm.io.sionna_ofdm_channel(model, grid, normalize_channel=True).generate().numpy()
    assert np.abs(h).mean(dtype=np.float64) == pytest.approx(1, abs=2e-5)
