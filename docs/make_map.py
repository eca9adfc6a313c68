"""Draw docs/map.png: python docs/make_map.py"""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import chanmodel as cm

x, y = np.meshgrid(*[np.arange(-79.5, 80, 0.8)] * 2)
places = np.column_stack([x.ravel(), y.ravel(), np.full(x.size, 1.5)])
links = cm.generate_links("UMi", "142 GHz", [0, 0, 4], places, seed=1)
links = links.assign(cm.statistics(links))
figure, axes = plt.subplots(1, 3, figsize=(13, 3.7), layout="constrained")
for ax, name in zip(axes, ("path_loss", "rms_delay_spread", "asa"), strict=True):
    cm.plot.coverage(links, name, ax=ax).set_title("")
figure.savefig(Path(__file__).with_name("map.png"), dpi=80)
