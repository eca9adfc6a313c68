"""NIST Q-D traces, as ns-3's qd-channel module (v1.2.0) reads them."""

from pathlib import Path

import numpy as np
import xarray as xr

from chanmodel.dataset import devices, schema
from chanmodel.io.conventions import CONFIG, LINES, NODES, TRACES, carrier_phase
from chanmodel.io.exports.channel_rows import velocities_without_track

MOST_PATHS = 255  # the reader counts them in one byte
_NEGLIGIBLE = 1e-10  # a share of a channel's power that is worth no warning
FILES = (CONFIG, NODES, f"{TRACES}/Tx*Rx*.txt")


class Traces:
    """A scenario folder, which takes each link's time steps in order."""

    def __init__(
        self, folder: Path, frequency: float, steps: int, duration: float, places: list[np.ndarray]
    ) -> None:
        self._folder, self._frequency = folder, frequency
        self.crowded, self.lost = 0, 0.0
        settings = {
            "ParameterName": "ParameterValue",
            "numberOfTimeDivisions": steps,
            "totalTimeDuration": duration,
            "carrierFrequency": frequency,
        }
        for name in (Path(CONFIG).parent, Path(NODES).parent, TRACES):
            (folder / name).mkdir(parents=True)
        (folder / CONFIG).write_text(
            "".join(f"{k}\t{v}\n" for k, v in settings.items()), encoding="utf-8", newline="\n"
        )
        (folder / NODES).write_text("".join(map(_line, places)), encoding="utf-8", newline="\n")

    def add(self, tx: int, rx: int, channel: schema.Arrays | None) -> None:
        """A link's next time step; None while its user is not there."""
        with (self._folder / TRACES / f"Tx{tx}Rx{rx}.txt").open(
            "a", encoding="utf-8", newline="\n"
        ) as file:
            file.write("0\n" if channel is None else self._time_step(channel))

    def _time_step(self, channel: schema.Arrays) -> str:
        lost = np.sort(channel["power"])[:-MOST_PATHS].sum()
        self.crowded += bool(lost > _NEGLIGIBLE)
        self.lost = max(self.lost, lost)
        kept = np.sort(np.argsort(-channel["gain_db"], kind="stable")[:MOST_PATHS])
        # The reader takes the carrier's turns during the delay off the phase again.
        phase = (channel["phase"] + carrier_phase(self._frequency, channel["delay"])) % (2 * np.pi)
        channel = channel | {"phase": phase}
        lines = [_line(channel[name][kept]) for name in LINES] if kept.size else []
        return "".join([f"{kept.size}\n", *lines])

    def faults(
        self, paths: xr.Dataset, target: Path, n_tx: int, places: list[np.ndarray]
    ) -> list[str]:
        """What the qd-channel module will get wrong in this scenario."""
        name = str(target.absolute())
        turned = [f"{end}_orientation" for end in devices.ENDS if f"{end}_orientation" in paths]
        unplaced = turned + velocities_without_track(paths)
        applies = {
            "crashes with several transmitters": n_tx > 1,
            "aborts on nodes that share a position, as sectors do": (
                len(np.unique(places, axis=0)) < len(places)
            ),
            "takes node ids from the whole path, so keep Tx, Rx and .txt out of folder names": any(
                word in name for word in ("Tx", "Rx", ".txt")
            ),
            "finds no traces under a folder with [ in its name": "[" in name,
            f"has no place for {' or '.join(unplaced)}": unplaced,
            "has no Doppler shifts of moving scatterers": "scatterer_velocity" in paths,
            "has no wrap-around, so sites are listed at their true positions while paths are "
            "those of their nearest images": "site_position" in paths,
            f"reads at most {MOST_PATHS} paths, so {self.crowded} channels kept only their "
            f"strongest and lost up to {100 * self.lost:.2g}% of their power": self.crowded,
        }
        return [fault for fault, found in applies.items() if found]


def _line(values: np.ndarray) -> str:
    return ",".join(values.astype(str)) + "\n"
