"""CLEAN and SAGE on one channel.

Both maximize the likelihood of paths in white noise (Rappaport et al. (eds.), Radio Propagation
Measurements and Channel Modeling, 12.3.2). The book gives no steps, so these are our own.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from chanmodel.analysis.extraction.false_alarms import detection_threshold, search_volumes
from chanmodel.analysis.extraction.signal_model import CELL, SignalModel
from chanmodel.errors import ChanmodelError

_MOST_ROUNDS, _MOST_STEPS = 30, 30
_CLOSE = 2 * CELL  # SAGE crawls on paths nearer than this, so they are updated together
# The fit of close paths expects none to have much over this share of the received power. Otherwise
# it explains a small error by two huge paths that cancel, and the path loss is lost.
_PRIOR_SHARE = 0.25
_FLOOR_MARGIN = 2.0  # a spectrum's floor is a rough measure of the noise
# Amplitudes may vary as a power of the frequency up to this one, or by this much over the band.
_MOST_EXPONENT, _MOST_TILT = 3.0, math.log(2) / 2  # the latter is 3 dB


class Stopping(NamedTuple):
    """When the search for paths ends. ``dynamic_range`` is in dB."""

    false_alarm: float
    dynamic_range: float
    max_paths: int


class ChannelEstimate(NamedTuple):
    """One channel's paths, in the terms of its ``SignalModel``."""

    parameters: np.ndarray
    amplitudes: np.ndarray
    noise_variance: float
    is_cut_short: bool = False
    frequency_exponent: float = 0.0


class _Fit(NamedTuple):
    parameters: np.ndarray
    amplitudes: np.ndarray
    residual: np.ndarray


def estimate_channel(
    model: SignalModel,
    sweeps: np.ndarray,
    start: float,
    stopping: Stopping,
    sage: bool,
    found_one: Callable[[], None],
) -> ChannelEstimate:
    """The paths of one channel, with delays from ``start`` s on."""
    samples = sweeps.ravel().astype(np.complex128)
    measured = ~np.isnan(samples)
    size = np.abs(samples[measured]).max(initial=0)
    if not size:
        none = np.empty((0, len(model.scales)))
        return ChannelEstimate(none, np.empty(0, complex), 0.0 if measured.any() else math.nan)
    problem = model, samples[measured] / size, measured, stopping
    estimator = _Estimator(*problem)
    fit, is_cut_short = estimator.run(start, sage, found_one)
    # A gain that changes over the band, as in free space, splits each path into close ones.
    if sage and _is_strongest_split(fit):
        sloped = _Estimator(*problem, fits_exponent=True)
        other, is_other_cut_short = sloped.run(start, sage, found_one)
        if sloped.is_simpler(other, fit):
            estimator, fit, is_cut_short = sloped, other, is_other_cut_short
    amplitudes = fit.amplitudes * size * estimator.gain_at_carrier
    noise = estimator.noise(fit) * size**2
    return ChannelEstimate(fit.parameters, amplitudes, noise, is_cut_short, estimator.exponent)


def _is_strongest_split(fit: _Fit) -> bool:
    if len(fit.amplitudes) < 2:
        return False
    strongest = fit.parameters[np.abs(fit.amplitudes).argmax()]
    return bool((np.linalg.norm(fit.parameters - strongest, axis=1) < CELL).sum() > 1)


def _energy(values: np.ndarray) -> float:
    return float(np.vdot(values, values).real)


class _Estimator:
    def __init__(
        self,
        model: SignalModel,
        samples: np.ndarray,
        measured: np.ndarray,
        stopping: Stopping,
        fits_exponent: bool = False,
    ) -> None:
        self.model, self.samples, self.measured, self.stopping = model, samples, measured, stopping
        self.coordinates = model.coordinates.compress(measured, axis=1)
        centred = self.coordinates - self.coordinates.mean(axis=1, keepdims=True)
        covariance = centred @ centred.T / len(samples)
        if len(samples) < 8 or np.linalg.eigvalsh(covariance)[0] < 1e-6:
            raise ChanmodelError(
                "a channel of 'response' has so many NaN that its delays or directions cannot be "
                "told; leave it out, or give 'rx' and 'tx' with only the measured elements"
            )
        self.volumes = search_volumes(model, covariance)
        self.unknowns = len(covariance) + 2  # real numbers for each path
        self.power = _energy(samples) / len(samples)
        self.range = 10 ** (-stopping.dynamic_range / 10)
        self.logs = model.log_frequencies[measured]
        self.fits_exponent, self.exponent = fits_exponent, 0.0
        # All paths share this gain over the samples, whose mean power is 1.
        self.gain, self.gain_at_carrier = np.ones(len(samples)), 1.0

    def run(self, start: float, sage: bool, found_one: Callable[[], None]) -> tuple[_Fit, bool]:
        """The paths, and whether more were left."""
        count = len(self.samples)
        fit = accepted = _Fit(np.empty((0, len(self.coordinates))), np.empty(0), self.samples)
        most = min(self.stopping.max_paths, count // self.unknowns)
        while True:
            new, floor = self.strongest_path(fit.residual, start)
            strongest = np.abs(fit.amplitudes).max(initial=0)
            grown = _Fit(
                np.vstack([fit.parameters, new.parameters]),
                np.append(fit.amplitudes, new.amplitudes),
                new.residual,
            )
            power, threshold = _energy(new.amplitudes), self.threshold(len(fit.amplitudes))
            is_clear = power * count > threshold * _energy(new.residual) / (self.freedom(fit) - 1)
            # Paths that are yet to be found pass for noise, and many can hide each other. So go on
            # while a peak stands over the floor, but keep such paths only if a later one is clear.
            floor *= _FLOOR_MARGIN * (count / self.freedom(fit)) ** 2  # each fit digs a hole in it
            is_likely = is_clear or power * count > threshold * floor
            if not is_likely or power <= self.range * strongest**2:
                is_cut_short = False
                break
            if len(fit.amplitudes) == most:
                is_cut_short = is_clear or fit is not accepted
                break
            fit = self.settled(grown) if sage else grown
            accepted = fit if is_clear else accepted
            found_one()
        if self.fits_exponent:  # the exponent has moved on since these paths were accepted
            left = self.samples - accepted.amplitudes @ self.responses(accepted.parameters)
            accepted = accepted._replace(residual=left)
        return self.pruned(accepted) if sage else accepted, is_cut_short

    def is_simpler(self, fit: _Fit, other: _Fit) -> bool:
        """Whether ``fit`` has fewer paths than ``other``, and the further ones gain too little."""
        spared = len(other.amplitudes) - len(fit.amplitudes)
        allowed = spared * self.threshold(len(fit.amplitudes)) * self.noise(other)
        return spared > 0 and _energy(fit.residual) - _energy(other.residual) < allowed

    def with_exponent_refined(self, fit: _Fit) -> _Fit:
        """One Gauss–Newton step of κ, where every amplitude varies as frequency^(−κ)."""
        signal = self.samples - fit.residual
        centred = self.logs - np.average(self.logs, weights=self.gain**2)
        slope = -centred * signal
        step = np.vdot(slope, fit.residual).real / _energy(slope)
        limit = max(_MOST_EXPONENT, _MOST_TILT / np.ptp(self.logs))
        self.exponent = float(np.clip(self.exponent + step, -limit, limit))
        gain = np.exp(-self.exponent * self.logs)
        self.gain_at_carrier = 1 / math.sqrt(np.mean(gain**2))
        gain *= self.gain_at_carrier
        signal, self.gain = signal * gain / self.gain, gain
        return fit._replace(residual=self.samples - signal)

    def freedom(self, fit: _Fit) -> float:
        """The complex samples that the paths leave for the estimate of the noise."""
        return len(self.samples) - len(fit.amplitudes) * self.unknowns / 2

    def noise(self, fit: _Fit) -> float:
        return _energy(fit.residual) / self.freedom(fit)

    def threshold(self, paths: int) -> float:
        """For one more path after so many."""
        freedom = len(self.samples) - paths * self.unknowns / 2 - 1
        return detection_threshold(self.volumes, freedom, self.stopping.false_alarm)

    def responses(self, parameters: np.ndarray) -> np.ndarray:
        """(paths, samples), for amplitudes of 1."""
        phase = parameters @ self.coordinates
        result = np.empty(phase.shape, np.complex128)
        np.cos(phase, out=result.real)
        np.sin(phase, out=result.imag)
        return result * self.gain if self.exponent else result

    def strongest_path(self, residual: np.ndarray, start: float) -> tuple[_Fit, float]:
        """One step of CLEAN, and the variance of noise that would give the spectrum's floor."""
        samples = np.zeros(len(self.measured), np.complex128)
        samples[self.measured] = residual * self.gain
        peak, floor = self.model.strongest(samples, start)
        tolerance = 1e-2 * _energy(residual) / len(residual)
        return self.refined(residual, peak[None], tolerance), floor / len(residual)

    def sage(self, fit: _Fit, precision: float) -> _Fit:
        """Add each path back, fit it again and subtract it, until a round gains little.

        ``precision`` is that gain, in noise variances.
        """
        from scipy.sparse.csgraph import connected_components

        parameters, amplitudes, residual = (values.copy() for values in fit)
        for _ in range(_MOST_ROUNDS if len(amplitudes) else 0):
            before = _energy(residual)
            noise = before / self.freedom(fit)
            tolerance = precision * max(noise, 1e-12 * self.power * len(residual))
            if self.fits_exponent:
                residual = self.with_exponent_refined(_Fit(parameters, amplitudes, residual))[2]
            apart = np.linalg.norm(parameters[:, None] - parameters, axis=-1)
            count, labels = connected_components(apart < _CLOSE, directed=False)
            for label in range(count):
                group = labels == label
                alone = residual + amplitudes[group] @ self.responses(parameters[group])
                ridge = noise / (_PRIOR_SHARE * self.power) if group.sum() > 1 else 0.0
                parameters[group], amplitudes[group], residual = self.refined(
                    alone, parameters[group], tolerance / 10, ridge
                )
            if before - _energy(residual) < tolerance:
                break
        return _Fit(parameters, amplitudes, residual)

    def settled(self, fit: _Fit) -> _Fit:
        """SAGE, and again for as long as a path fits better at one of its grating lobes."""
        for _ in range(_MOST_ROUNDS):
            fit = self.sage(fit, 1.0)
            moved = self.best_lobes(fit)
            if np.abs(moved.parameters - fit.parameters).max() < CELL:
                break
            fit = moved
        return fit

    def best_lobes(self, fit: _Fit) -> _Fit:
        """Move each path to the one of its grating lobes that fits the whole band best."""
        parameters, amplitudes, residual = (values.copy() for values in fit)
        for index, path in enumerate(fit.parameters):
            if lobes := self.model.grating_lobes(path):
                alone = residual + amplitudes[index] * self.responses(path)
                tolerance = 1e-2 * self.noise(fit)
                own, *trials = (self.refined(alone, at[None], tolerance) for at in (path, *lobes))
                best = min(trials, key=lambda trial: _energy(trial.residual))
                if _energy(best.residual) >= _energy(own.residual) - tolerance:
                    continue
                (parameters[index],), (amplitudes[index],), residual = best
        return _Fit(parameters, amplitudes, residual)

    def pruned(self, fit: _Fit) -> _Fit:
        """The final fit, without paths that only made up for the early errors of others."""
        while count := len((fit := self.sage(fit, 1e-2)).amplitudes):
            power = np.abs(fit.amplitudes) ** 2
            weakest = int(power.argmin())
            is_clear = power[weakest] * len(self.samples) > self.noise(fit) * self.threshold(
                count - 1
            )
            if count == 1 or (is_clear and power[weakest] > self.range * power.max()):
                break
            kept = np.arange(count) != weakest
            dropped = fit.amplitudes[weakest] * self.responses(fit.parameters[weakest])
            fit = _Fit(fit.parameters[kept], fit.amplitudes[kept], fit.residual + dropped)
        return fit

    def refined(
        self, samples: np.ndarray, parameters: np.ndarray, tolerance: float, ridge: float = 0.0
    ) -> _Fit:
        """The nearest best fit of some paths, by Levenberg–Marquardt steps of up to half a cell."""

        def solved(trial: np.ndarray) -> tuple[_Fit, np.ndarray, np.ndarray, float]:
            trial = self.model.visible(trial)
            responses = self.responses(trial)
            conjugate = responses.conj()
            gram = conjugate @ responses.T + (ridge + 1e-13 * len(samples)) * np.eye(len(trial))
            amplitudes = np.linalg.solve(gram, conjugate @ samples)
            residual = samples - amplitudes @ responses
            cost = _energy(residual) + ridge * _energy(amplitudes)
            return _Fit(trial, amplitudes, residual), responses, gram, cost

        fit, responses, gram, cost = solved(parameters)
        damping = 1e-6
        for _ in range(_MOST_STEPS):
            hessian, gradient = self.normal_equations(fit, responses, gram)
            scale = np.repeat(np.abs(fit.amplitudes) ** 2 * len(samples), len(self.coordinates))
            for _ in range(8):
                step = self.step(fit, hessian + np.diag(damping * scale + 1e-200), gradient)
                if step @ gradient < tolerance:
                    return fit
                step *= min(1, CELL / 2 / np.abs(step).max())
                trial = solved(fit.parameters + step.reshape(parameters.shape))
                if trial[-1] < cost:
                    break
                damping = max(10 * damping, 1e-4)
            else:
                break
            (fit, responses, gram, cost), damping = trial, damping / 10
        return fit

    def normal_equations(
        self, fit: _Fit, responses: np.ndarray, gram: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Of Gauss and Newton, with the amplitudes eliminated."""
        jacobian = (1j * fit.amplitudes[:, None] * responses)[:, None] * self.coordinates
        jacobian = jacobian.reshape(-1, len(fit.residual))
        mixed, parts = responses.conj() @ jacobian.T, jacobian.view(np.float64)
        hessian = parts @ parts.T - (mixed.conj().T @ np.linalg.solve(gram, mixed)).real
        return hessian, parts @ fit.residual.view(np.float64)

    def step(self, fit: _Fit, hessian: np.ndarray, gradient: np.ndarray) -> np.ndarray:
        """A path at the edge of the visible directions moves along that edge, and not beyond."""
        step = np.linalg.solve(hessian, gradient)
        scales, walls = self.model.scales, []
        for end in self.model.ends:
            cosines = fit.parameters[:, end] / scales[end]
            for index in np.flatnonzero((cosines**2).sum(axis=1) > 1 - 1e-9):
                outward = np.zeros(fit.parameters.shape)
                outward[index, end] = cosines[index] / scales[end]
                ahead = fit.parameters + 1e-6 * np.sign(outward)
                folds = np.abs(self.model.visible(ahead) - ahead)[index, end].max() > CELL / 2
                if outward.ravel() @ step > 0 and not folds:
                    walls.append(outward.ravel() / np.linalg.norm(outward))
        if not walls:
            return step
        stiffness = 1e6 * hessian.diagonal().max()
        return np.linalg.solve(hessian + stiffness * np.transpose(walls) @ walls, gradient)
