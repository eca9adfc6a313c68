"""The stand-ins for Sionna's channel blocks. Importing this module imports Sionna."""

import functools
from typing import Any

import torch
from sionna.phy import Block
from sionna.phy.channel import ApplyOFDMChannel, ApplyTimeChannel, time_lag_discrete_time_channel
from sionna.phy.object import Object

from chanmodel.checking.arguments import flag, whole_number
from chanmodel.checking.units import hertz, seconds
from chanmodel.errors import ChanmodelError
from chanmodel.io.exports.sionna.channel_model import SionnaChannel
from chanmodel.io.exports.sionna.responses import Lags, response
from chanmodel.link.responses.taps_and_subcarriers import Subcarriers

_MOST_LAG = 2**31
_GRID = ("fft_size", "subcarrier_spacing", "num_ofdm_symbols", "ofdm_symbol_duration")


class GenerateResponse(Object):
    """Called with a batch size, it gives the response of the model's next examples."""

    def __init__(
        self,
        model: Any,
        axis: Subcarriers | Lags,
        steps: int,
        rate: float,
        normalize_channel: bool,
        **sionna_options: Any,
    ) -> None:
        super().__init__(**sionna_options)
        if not isinstance(model, SionnaChannel):
            raise ChanmodelError(
                "'channel_model' must be the result of sionna_channel, not "
                f"{type(model).__name__}; give a path dataset to sionna_channel first, and use "
                "Sionna's own blocks for Sionna's own models"
            )
        self._model, self._steps, self._rate = model, steps, rate
        self._response = functools.partial(
            response,
            axis=axis,
            unit_energy=flag(normalize_channel, "normalize_channel"),
            double="double" in (self.precision, model.precision),
        )

    # The compiler would trace NumPy as if it were torch, and cannot follow xarray or Numba.
    @torch.compiler.disable
    def __call__(self, batch_size: int | None = None) -> Any:
        make = functools.partial(self._response, workers=torch.get_num_threads())
        values = self._model.serve(make, batch_size, self._steps, self._rate)
        return torch.from_numpy(values).to(self.device)


class _ChannelBlock(Block):
    """Our response, applied to the signal with Sionna's own block, which also adds the noise."""

    def __init__(self, generate: GenerateResponse, apply: Any, return_channel: bool) -> None:
        super().__init__(precision=generate.precision, device=generate.device)
        self.generate, self._apply_channel = generate, apply
        self._return_channel = flag(return_channel, "return_channel")

    def call(self, x: Any, no: Any = None) -> Any:
        h = self.generate(x.shape[0])
        y = self._apply_channel(x, h, no)
        return (y, h) if self._return_channel else y


class SionnaOFDMChannel(_ChannelBlock):
    """The result of ``sionna_ofdm_channel``."""

    def __init__(
        self,
        model: Any,
        grid: Any,
        normalize_channel: bool,
        return_channel: bool,
        precision: str | None,
        device: str | None,
    ) -> None:
        if not all(hasattr(grid, name) for name in _GRID):
            raise ChanmodelError(
                f"'resource_grid' must be Sionna's ResourceGrid, not {type(grid).__name__}"
            )
        size, options = int(grid.fft_size), {"precision": precision, "device": device}
        axis = Subcarriers(size * float(grid.subcarrier_spacing), size, squint=False)
        symbols, rate = int(grid.num_ofdm_symbols), 1 / float(grid.ofdm_symbol_duration)
        generate = GenerateResponse(model, axis, symbols, rate, normalize_channel, **options)
        super().__init__(generate, ApplyOFDMChannel(**options), return_channel)

    @property
    def apply(self) -> Any:
        """Sionna's ``ApplyOFDMChannel``."""
        return self._apply_channel


class SionnaTimeChannel(_ChannelBlock):
    """The result of ``sionna_time_channel``."""

    def __init__(
        self,
        model: Any,
        lags: Lags,
        num_time_samples: int,
        normalize_channel: bool,
        return_channel: bool,
        precision: str | None,
        device: str | None,
    ) -> None:
        samples = whole_number(num_time_samples, "num_time_samples", least=1)
        steps, options = samples + lags.size - 1, {"precision": precision, "device": device}
        generate = GenerateResponse(
            model, lags, steps, lags.bandwidth, normalize_channel, **options
        )
        super().__init__(generate, ApplyTimeChannel(samples, lags.size, **options), return_channel)
        self.bandwidth, self.num_time_samples = lags.bandwidth, samples
        self.l_min, self.l_max, self.l_tot = lags.first, lags.last, lags.size


def checked_lags(bandwidth: Any, maximum_delay_spread: Any, l_min: Any, l_max: Any) -> Lags:
    """The lags that Sionna's ``TimeChannel`` has for these arguments."""
    rate = hertz(bandwidth, "bandwidth")
    spread = seconds(maximum_delay_spread, "maximum_delay_spread")
    if not 0 <= spread * rate < _MOST_LAG:
        raise ChanmodelError(
            f"'maximum_delay_spread' is {spread:g} s, or {spread * rate:.3g} samples; give a time "
            'such as "3 us"'
        )
    first, last = time_lag_discrete_time_channel(rate, spread)
    first = whole_number(first if l_min is None else l_min, "l_min", -_MOST_LAG, _MOST_LAG)
    last = whole_number(last if l_max is None else l_max, "l_max", first, _MOST_LAG)
    return Lags(rate, first, last)
