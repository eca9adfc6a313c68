"""The endless DataLoader of the page on scaling, run as it is printed there."""

import itertools
import multiprocessing
import re

import numpy as np
import pytest

import chanmodel as cm
from tests.outside import ROOT, peer

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:This DataLoader will create")]


@pytest.fixture
def endless_loader():
    peer("torch")
    if multiprocessing.get_start_method() != "fork":
        pytest.skip("fresh workers cannot import a class from a page")
    page, names = (ROOT / "docs" / "scaling.md").read_text("utf-8"), {}
    exec(re.search(r"(?s)## Endless.*?```python\n(.*?)\nloader = ", page)[1], names)
    return names["endless_loader"]


def channels(loader, batches):
    return np.concatenate(list(itertools.islice(loader, batches)))


def test_workers_epochs_and_ranks_never_repeat_a_channel(endless_loader, monkeypatch):
    monkeypatch.setenv("WORLD_SIZE", "2")
    seen = []
    for rank in "01":
        monkeypatch.setenv("RANK", rank)
        loader = endless_loader(size=4, seed=1, workers=2)
        seen += [channels(loader, 3) for _epoch in range(2)]
    assert len({channel.tobytes() for channel in np.concatenate(seen)}) == 2 * 2 * 3 * 4


def test_the_batches_are_the_seeds_channels_in_order_and_resume(endless_loader, monkeypatch):
    monkeypatch.delenv("RANK", raising=False)
    monkeypatch.delenv("WORLD_SIZE", raising=False)
    paths = cm.generate("UMi", "28 GHz", 16, seed=1)
    expected = cm.frequency_response(paths, "100 MHz", 64, tx=cm.ula(8), normalize="realization")
    np.testing.assert_allclose(channels(endless_loader(4, 1, 2), 4), expected, atol=1e-5)
    np.testing.assert_allclose(channels(endless_loader(4, 1, 0, 3), 1), expected[12:], atol=1e-5)
