"""A new model is one class and one line in the registry. Free space stands in for one here."""

from dataclasses import dataclass
from types import MappingProxyType

import numpy as np
import pytest

import chanmodel as cm
from chanmodel.dataset.schema import LABELS
from chanmodel.dataset.vectors import angles_of, length
from chanmodel.models.protocol import DefaultGeometry
from chanmodel.models.registry import MODELS
from chanmodel.simulate.drops import Drops
from chanmodel.simulate.run import to_dataset
from chanmodel.simulate.settings import Settings
from chanmodel.simulate.system_level import tracks
from chanmodel.simulate.system_level.links import Links
from tests.channels import LIGHT, assert_direct_path_on_the_line, assert_same, assert_valid


def direct_paths(distance, azimuth, zenith):
    zeros = np.zeros(len(distance), int)
    return dict.fromkeys((*LABELS, "phase", "shadowing"), zeros) | {
        "delay": distance / LIGHT,
        "power": zeros + 1.0,
        "aod": azimuth % 360,
        "zod": zenith,
        "aoa": (azimuth + 180) % 360,
        "zoa": 180 - zenith,
    }


@dataclass
class FreeSpace:
    frequency: float
    conditions = ("LOS",)
    anchor_spacings = ()
    variables = MappingProxyType({})
    default_geometry = DefaultGeometry(10, 2, (20, 50))

    @classmethod
    def checked(cls, scenario, frequency, condition, tables, options):
        return cls(frequency)

    @classmethod
    def from_attrs(cls, attrs):
        return cls(attrs["frequency"])

    @property
    def attrs(self):
        return {"model": "free", "scenario": "space", "frequency": self.frequency}

    def check_spans(self, spans, own_path_loss):
        pass

    def path_loss(self, condition, ends):
        return cm.propagation.free_space(ends.distance, self.frequency)

    def shadowing(self, condition, ends):
        return 0.0

    def count_drops(self, condition, placed):
        return np.ones(len(placed.distance), int)

    def draw_drops(self, condition, placed, extras):
        counts = ("n_paths", *(f"n_{label}s" for label in LABELS))
        ones = np.ones(len(placed.distance), int)
        return direct_paths(placed.distance, *placed.los_angles) | dict.fromkeys(counts, ones)

    def count_links(self, condition, pairs):
        return np.ones(len(pairs.tx), int)

    def draw_links(self, condition, pairs, extras):
        line, link = pairs.rx - pairs.tx, np.arange(len(pairs.tx))
        return direct_paths(length(line), *angles_of(line)) | {"link": link, "path_id": 0 * link}


ROUTE = [[10, 5, 2], [10, 25, 2]]


@pytest.mark.parametrize(
    "source",
    [
        lambda settings: Drops.checked(settings, n=20),
        lambda settings: Links.between(settings, [[0, 0, 9], [40, 0, 9]], ROUTE),
        lambda settings: tracks.along(settings, [0, 0, 9], ROUTE, 2, 1),
    ],
    ids=["drops", "links", "track"],
)
def test_a_registered_model_is_simulated_saved_and_regenerated(source, monkeypatch, tmp_path):
    monkeypatch.setitem(MODELS, "free", FreeSpace)
    settings = Settings.checked("space", 3e11, model="free", seed=1, losses=[cm.Foliage(5, 1)])
    paths = to_dataset(source(settings), workers=1, chunks=None, progress=False)
    assert_valid(paths)
    assert_direct_path_on_the_line(paths)
    friis = 20 * np.log10(4 * np.pi * paths.distance * 3e11 / LIGHT)
    np.testing.assert_allclose(paths.path_loss, friis + 5)
    cm.save(paths, tmp_path / "free.nc")
    assert_same(cm.regenerate(cm.load(tmp_path / "free.nc")), paths)


def test_a_model_without_a_method_for_several_carriers_refuses_an_anchor(monkeypatch):
    monkeypatch.setitem(MODELS, "free", FreeSpace)
    with pytest.raises(cm.ChanmodelError, match="no method for several carriers"):
        Settings.checked("space", 3e11, model="free", anchor=1e11)
