"""Least-squares fits of the path-loss models."""

import dataclasses
from dataclasses import dataclass, field

import numpy as np

from chanmodel.checking.arguments import choice, finite_array, number
from chanmodel.errors import ChanmodelError, warn
from chanmodel.propagation.inputs import Values, frequencies, lengths
from chanmodel.propagation.path_loss import free_space
from chanmodel.propagation.presets import PathLossModel, evaluate

FORMS = {
    "ci": "close_in",
    "fi": "floating_intercept",
    "abg": "abg",
    "cif": "cif",
    "dual_slope": "dual_slope",
}
_UNKNOWNS = {"close_in": 1, "floating_intercept": 2, "abg": 3, "cif": 2, "dual_slope": 3}
_BREAKPOINTS_TRIED = 200
PLAUSIBLE_EXPONENTS = (0.5, 8.0)  # well beyond corridors and obstructed buildings


@dataclass(frozen=True)
class PathLossFit:
    """A fitted path-loss model. ``generate(path_loss=fit)`` takes it.

    Attributes:
        model: The formula with its fitted parameters; call it with a distance and a frequency.
        intervals: The confidence interval of each fitted parameter, and of ``"sigma"``.
        residuals: Measured less fitted loss, in dB.
    """

    model: PathLossModel
    intervals: dict[str, tuple[float, float]]
    residuals: np.ndarray = field(repr=False)

    @property
    def parameters(self) -> dict[str, float]:
        """By the argument names of the model's function in ``chanmodel.propagation``."""
        return dict(self.model.parameters)

    @property
    def exponent(self) -> float:
        """The path-loss exponent."""
        return self.model.parameters["exponent"]

    @property
    def sigma(self) -> float:
        """The shadowing in dB: the RMS residual."""
        return self.model.sigma


def fit_path_loss(
    distance: Values,
    path_loss: Values,
    frequency: Values = None,
    model: str = "ci",
    *,
    confidence: float = 0.95,
) -> PathLossFit:
    """Fit a path-loss model by least squares (NYU WIRELESS TR 2022-001, eqs. 3.2 to 3.6).

    Intervals take the residuals as independent and normal; those of ``cif`` and ``dual_slope``
    are linearized.

    Args:
        distance: 3-D, in m.
        path_loss: In dB, one for each distance.
        frequency: In Hz, for all or for each. Only ``"fi"`` does without it.
        model: ``"ci"``, ``"fi"``, ``"abg"``, ``"cif"`` (with the mean frequency as its
            reference) or ``"dual_slope"`` (continuous, with a fitted breakpoint).
        confidence: Of the intervals.
    """
    from scipy import stats

    name = choice(
        str(model).replace("-", "_"), "path-loss model", FORMS | {f: f for f in FORMS.values()}
    )
    form = FORMS.get(name, name)
    tail = (1 - number(confidence, "confidence", 0.01, 0.9999)) / 2
    d, loss = np.atleast_1d(lengths(distance)), np.atleast_1d(finite_array(path_loss, "path_loss"))
    if frequency is None and form != "floating_intercept":
        raise ChanmodelError(
            f"the {name} model needs the frequency; give frequency= or --frequency"
        )
    f = np.asarray(frequencies(1e9 if frequency is None else frequency))
    if d.ndim != 1 or loss.shape != d.shape or f.shape not in ((), d.shape):
        raise ChanmodelError(
            f"distance, path_loss and frequency have shapes {d.shape}, {loss.shape} and {f.shape}; "
            "give one value of each for every link"
        )
    freedom = len(d) - _UNKNOWNS[form]
    if freedom < 1:
        raise ChanmodelError(
            f"the {name} model needs at least {_UNKNOWNS[form] + 1} links, not {len(d)}"
        )

    single = None if frequency is None or np.ptp(f) else float(f.max())
    fitted = PathLossModel(
        form, _estimate(form, d, loss, f), frequency=single, name=f"the {name} fit"
    )
    residuals = loss - evaluate(fitted, d, f)
    squares = float(residuals @ residuals)
    errors = _unit_errors(fitted, d, f)
    reach = stats.t.isf(tail, freedom) * np.sqrt(squares / freedom)
    intervals = {
        k: (float(fitted.parameters[k] - reach * e), float(fitted.parameters[k] + reach * e))
        for k, e in errors.items()
    }
    low, high = np.sqrt(squares / stats.chi2.isf([tail, 1 - tail], freedom)).tolist()
    fitted = dataclasses.replace(fitted, sigma=np.sqrt(squares / len(d)))
    _doubt(fitted, intervals["exponent"])
    return PathLossFit(fitted, intervals | {"sigma": (low, high)}, residuals)


def _doubt(model: PathLossModel, interval: tuple[float, float]) -> None:
    exponent, (least, most) = model.parameters["exponent"], PLAUSIBLE_EXPONENTS
    if "intercept" in model.parameters or "breakpoint" in model.parameters:
        # A free slope over a short span may be anything by chance.
        implausible = interval[1] < 0 or interval[0] > most
    else:
        implausible = not least <= exponent <= most
    if implausible:
        warn(
            f"a path-loss exponent of {exponent:.2f} is physically implausible; check that "
            "distances are in m (a reader takes units={'distance': 'km'} or --unit distance=km), "
            "the frequency, and that these are losses in dB without antenna gains"
        )


def least_squares(
    columns: list[np.ndarray], target: np.ndarray, needs: str
) -> tuple[np.ndarray, np.ndarray]:
    """Coefficients and residuals. ``needs`` says what the data must offer to settle them."""
    design = np.column_stack(np.broadcast_arrays(*columns))
    coefficients, _, rank, _ = np.linalg.lstsq(design, target, rcond=1e-10)
    if rank < len(columns):
        raise ChanmodelError(f"these measurements cannot settle the fit; it needs {needs}")
    return coefficients, target - design @ coefficients


def _estimate(
    form: str, distance: np.ndarray, loss: np.ndarray, frequency: np.ndarray
) -> dict[str, float]:
    x, ones = 10 * np.log10(distance), np.ones(len(distance))
    excess = loss - free_space(1, frequency)
    bands = "several distances and at least two frequencies"
    if form == "close_in":
        return {"exponent": least_squares([x], excess, "a distance other than 1 m")[0][0]}
    if form == "floating_intercept":
        (exponent, intercept), _ = least_squares([x, ones], loss, "at least two distances")
        return {"exponent": exponent, "intercept": intercept}
    if form == "abg":
        (alpha, beta, gamma), _ = least_squares(
            [x, ones, 10 * np.log10(frequency / 1e9)], loss, bands
        )
        return {"exponent": alpha, "intercept": beta, "frequency_exponent": gamma}
    if form == "cif":
        reference = frequency.mean()
        (exponent, product), _ = least_squares([x, x * (frequency / reference - 1)], excess, bands)
        return {"exponent": exponent, "slope": product / exponent, "reference_frequency": reference}
    return _two_slopes(x, excess)


def _two_slopes(x: np.ndarray, excess: np.ndarray) -> dict[str, float]:
    from scipy.optimize import minimize_scalar

    def fit(knee: float) -> tuple[np.ndarray, np.ndarray]:
        return least_squares(
            [np.minimum(x, knee), np.maximum(x - knee, 0)], excess, "more distances"
        )

    def misfit(knee: float) -> float:
        return float((fit(knee)[1] ** 2).sum())

    inner = np.unique(x[x != 0])[1:-1]
    if len(inner) < 2:
        raise ChanmodelError("the dual_slope model needs at least four different distances")
    knees = np.linspace(inner[0], inner[-1], _BREAKPOINTS_TRIED)
    best = int(np.argmin([misfit(knee) for knee in knees]))
    around = knees[max(best - 1, 0)], knees[min(best + 1, len(knees) - 1)]
    knee = minimize_scalar(misfit, bounds=around, options={"xatol": 1e-9}).x
    (near, far), _ = fit(knee)
    return {"exponent": near, "far_exponent": far, "breakpoint": 10 ** (knee / 10)}


def _unit_errors(
    model: PathLossModel, distance: np.ndarray, frequency: np.ndarray
) -> dict[str, float]:
    """The standard error of each fitted parameter, for residuals of 1 dB."""
    names, step = [name for name in model.parameters if name != "reference_frequency"], 1e-5

    def moved(name: str, by: float) -> np.ndarray:
        parameters = {**model.parameters, name: model.parameters[name] + by}
        return evaluate(dataclasses.replace(model, parameters=parameters), distance, frequency)

    slopes = np.column_stack(
        [(moved(name, step) - moved(name, -step)) / (2 * step) for name in names]
    )
    return dict(zip(names, np.linalg.norm(np.linalg.pinv(slopes), axis=1), strict=True))
