"""Phase noise. Source: Xing and Rappaport, NYU WIRELESS TR 2022-001, eq. 3.7 and Table 3.10."""

import numpy as np
import xarray as xr

from chanmodel.checking.arguments import choice, seed_or_fresh, whole_number
from chanmodel.checking.units import Quantity, hertz
from chanmodel.draws.variates import Draw, Streams
from chanmodel.machine.resources import require_memory
from chanmodel.propagation.inputs import Values, coefficients, frequencies, values


def phase_noise_spectrum(offset: Values, frequency: Values, model: str = "A") -> Values:
    """Phase noise in dBc/Hz, ``offset`` Hz to one side of a carrier of ``frequency`` Hz.

    ``model`` is parameter set ``"A"`` or ``"B"`` of NYU WIRELESS TR 2022-001, Table 3.10, in its
    eq. 3.7, raised by 20·log10(frequency / base frequency).
    """
    sets = coefficients("phase_noise")["sets"]
    fit = sets[choice(model, "phase-noise model", sets)]
    mhz = values(offset, "offset", read=hertz) / 1e6
    level = fit["level_dbc_hz"] + 20 * np.log10(frequencies(frequency) / (fit["base_ghz"] * 1e9))
    for zero, pole in zip(fit["zeros_mhz"], fit["poles_mhz"], strict=True):
        level = level + 10 * np.log10((1 + (mhz / zero) ** 2) / (1 + (mhz / pole) ** 2))
    return level


def phase_noise(
    frequency: Quantity,
    sample_rate: Quantity,
    n_samples: int,
    *,
    model: str = "A",
    seed: int | None = None,
) -> xr.DataArray:
    """An oscillator's phase error φ in rad over ``time``; multiply a signal by e^(jφ).

    Its two-sided spectrum is ``phase_noise_spectrum``. The series is made in the frequency domain,
    so it is periodic and resolves offsets down to ``sample_rate / n_samples``.

    Args:
        frequency: Carrier in Hz.
        sample_rate: In Hz.
        n_samples: Length of the series.
        model: ``"A"`` or ``"B"``.
        seed: Without one, a fresh seed is drawn and recorded.
    """
    rate, count = hertz(sample_rate, "sample_rate"), whole_number(n_samples, "n_samples", least=1)
    require_memory(64 * count, f"{count:,} samples of phase noise", "ask for fewer")
    seed, carrier = seed_or_fresh(seed), hertz(frequency)
    white = Streams.of_seed(seed, Draw.PHASE_NOISE).keyed(np.arange(count))[0].normal()
    density = 10 ** (phase_noise_spectrum(np.fft.rfftfreq(count, 1 / rate), carrier, model) / 10)
    phase = np.fft.irfft(np.fft.rfft(white.astype(np.float64)) * np.sqrt(density * rate), count)
    time = ("time", np.arange(count) / rate, {"units": "s", "long_name": "time"})
    attrs = {"units": "rad", "long_name": "phase noise", "frequency": carrier, "seed": seed}
    return xr.DataArray(phase, {"time": time}, "time", "phase_noise", attrs)
