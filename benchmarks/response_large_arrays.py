"""Time near-field and non-stationary responses of very large arrays, beside plain ones.

One thread, and the same paths with and without each effect.
"""

from functools import partial

from timing import best_times

import chanmodel as cm

HUGE, DUAL = cm.ura(32, 64), cm.ura(16, 32, element="38.901", polarization="cross", downtilt=10)
# Channels, the site's array, the user's, subcarriers (None for taps), and other keywords.
SHAPES = {
    "One subcarrier, 2,048 to 1": (48, HUGE, None, 1, {}),
    "One subcarrier, 2,048 to 16": (16, HUGE, cm.ura(4, 4), 1, {}),
    "64 subcarriers, 2,048 to 1": (16, HUGE, None, 64, {}),
    "256 subcarriers, 1,024 to 4, polarized": (8, DUAL, cm.ula(2, polarization="VH"), 256, {}),
    "64 subcarriers with squint, 2,048 to 1": (2, HUGE, None, 64, {"squint": True}),
    "Taps, 2,048 to 4": (8, HUGE, cm.ura(2, 2), None, {}),
}


def response(paths, shape, near_field):
    if not near_field:  # a plain response has no sources to check
        paths = paths.drop_vars(["tx_source_distance", "rx_source_distance"], errors="ignore")
    count, tx, rx, subcarriers, options = SHAPES[shape]
    link = {"tx": tx, "rx": rx, "near_field": near_field, "workers": 1} | options
    paths = paths.isel(realization=slice(count))
    if subcarriers is None:
        return partial(cm.impulse_response, paths, 20e6, **link)
    return partial(cm.frequency_response, paths, 100e6, subcarriers, **link)


def room(diffuse):
    users = [(1 + index / 6, 5, 1.2) for index in range(48)]
    return cm.room((8.2, 11.9, 2.5), users, 60e9, size=(10, 19, 3), diffuse=diffuse, seed=1)


if __name__ == "__main__":
    model = cm.TR38901(near_field=True, non_stationary=True)
    limited = cm.generate("UMi", 7e9, 48, model=model, polarized=True, seed=1)
    visible = limited.drop_vars(["tx_visible_width", "tx_visible_height"])
    rooms = room(diffuse=True), room(diffuse=False)
    print(
        "| Shape | Plain channels/s | Near field / plain | Non-stationary / plain | Both / plain "
        "| A room's near field / plain | The same, mirror rays only |\n" + "|---" * 7 + "|"
    )
    for shape, (count, *_) in SHAPES.items():
        calls = [
            response(p, shape, near) for p in (visible, limited, *rooms) for near in (False, True)
        ]
        plain, *others = best_times(*calls, repeats=5)
        ratios = [time / plain for time in others[:3]] + [
            others[4] / others[3],
            others[6] / others[5],
        ]
        print(f"| {shape} | {count / plain:,.0f} | {' | '.join(f'{r:.1f}' for r in ratios)} |")
