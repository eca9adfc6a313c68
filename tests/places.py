"""Links that are independent of each other, to compare with drops."""

import numpy as np

import chanmodel as cm
from chanmodel.simulate.links import Links
from chanmodel.simulate.run import deliver
from chanmodel.simulate.settings import Settings


def drops_and_places(scenario, frequency, count, distance=None, **options):
    """Drops, and links of the same geometry that each have a transmitter of their own."""
    drops = cm.generate(scenario, frequency, count, distance=distance, seed=1, **options)
    index = np.arange(count)
    ends = {
        name: drops[name].data + np.outer(index, [100, 0, 0])
        for name in ("tx_position", "rx_position")
    }
    settings = Settings.checked(scenario, frequency, seed=2, **options)
    source = Links(settings, None, ends | {"tx_index": index, "rx_index": index}, range(count), {})
    return drops, deliver(source, workers=None, chunks=None, progress=False)


def fade_in_strip(places):
    """Each place's mean loss less that of its condition, in dB; not 0 only along a LOS edge."""
    scenario, frequency, family = (places.attrs[key] for key in ("scenario", "frequency", "tables"))
    los, nlos = (
        cm.table(scenario, c, frequency, family).path_loss_exponent for c in ("LOS", "NLOS")
    )
    own = cm.propagation.close_in(places.distance, frequency, np.where(places.los, los, nlos))
    return places.path_loss - places.shadow_fading - own
