"""Hypothesis strategies for tables, antennas and channels."""

import functools
import warnings
from typing import TYPE_CHECKING, Any

import xarray as xr

from chanmodel.checking.arguments import LARGEST_INT64, choice, whole_number
from chanmodel.checking.conditions import CONDITIONS
from chanmodel.checking.units import Quantity
from chanmodel.errors import ChanmodelError, ChanmodelWarning
from chanmodel.link.antennas.arrays import Antenna, horn, panels, ula, ura
from chanmodel.machine.extras import import_extra
from chanmodel.models.tcsl.tables.lookup import table
from chanmodel.models.tr38901.options import TR38901
from chanmodel.simulate.drops import generate

if TYPE_CHECKING:
    from hypothesis.strategies import SearchStrategy

_FACTORIES = tuple(f"InF-{kind}" for kind in ("SL", "DL", "SH", "DH", "HH"))
SCENARIOS = {
    "tcsl": ("UMi", "InH", "UMa", "RMa", "InF"),
    "38.901": ("UMi", "InH", "UMa", "RMa", "SMa", "InH-mixed", *_FACTORIES),
}
_CARRIERS = {"tcsl": (28, 150), "38.901": (1, 100)}  # GHz


def tables(
    scenario: Any = None, condition: Any = None, frequency: Any = None, *, model: str = "tcsl"
) -> "SearchStrategy[Any]":
    """A hypothesis strategy for valid tables. Give a value or a strategy to narrow an argument.

    A TCSL table has random laws for its clusters and lobes, far beyond anything measured, with the
    path loss and geometry of its scenario. It shrinks to one cluster of one path. With
    ``model="38.901"`` the tables are the shipped ones of both releases, each for all conditions and
    carriers.
    """
    st, model = _hypothesis(), choice(model, "model", SCENARIOS)
    names = _scenarios(scenario, model)
    if model == TR38901.name:
        if condition is not None or frequency is not None:
            raise ChanmodelError(
                "a table of TR 38.901 serves every condition and frequency; leave those out"
            )
        return names.flatmap(lambda n: _releases(n).map(lambda r: TR38901(release=r).table(n)))
    from chanmodel.testing.table_values import CHANGES

    conditions = _given(condition, st.sampled_from(CONDITIONS))
    return st.builds(_changed, names, conditions, _given(frequency, _carriers(model)), CHANGES)


def antennas(max_elements: int = 16, *, polarization: Any = "V") -> "SearchStrategy[Antenna]":
    """A hypothesis strategy for linear, rectangular, panelled and irregular arrays, and horns.

    They have any orientation, and shrink to one isotropic element that faces +x.

    Args:
        max_elements: Positions times polarizations.
        polarization: As for ``Antenna``, a strategy, or None for any. All but ``"V"`` need
            polarized channels. With ``"V"`` the antennas have no slant.
    """
    st, most = _hypothesis(), whole_number(max_elements, "max_elements", 1, 4096)
    kinds = ("V", "H", "VH", "cross")
    spacings = st.just(0.5) | st.floats(0.1, 4)

    def of_kind(kind: str) -> Any:
        kind = choice(kind, "polarization", kinds)
        if not (places := most // len(Antenna(polarization=kind))):
            raise ChanmodelError(f"polarization {kind!r} needs max_elements of at least 2")
        turned = {"bearing": st.floats(-180, 180), "downtilt": st.floats(-90, 90)}
        shared = turned | {"polarization": st.just(kind)}
        if polarization != "V":
            shared["slant"] = st.floats(-180, 180)
        element = st.sampled_from(["isotropic", "38.901"])

        def grids(size: int) -> Any:
            return st.integers(1, size).flatmap(
                lambda rows: st.builds(
                    ura,
                    st.just(rows),
                    st.integers(1, size // rows),
                    spacings,
                    element=element,
                    **shared,
                )
            )

        points = st.lists(st.tuples(*[st.floats(-4, 4)] * 3), min_size=1, max_size=places)
        shapes = [
            st.builds(ula, st.integers(1, places), spacings, element=element, **shared),
            grids(places),
            st.builds(Antenna, points, element, **shared),
        ]
        if places > 1:
            shapes.append(st.builds(_two_panels, grids(places // 2), spacings))
        if kind == "V":
            shapes.append(st.builds(horn, st.floats(5, 120), **turned))
        return st.one_of(shapes)

    if isinstance(polarization, str):
        return of_kind(polarization)
    return _given(polarization, st.sampled_from(kinds[: 4 if most > 1 else 2])).flatmap(of_kind)


def channels(
    scenario: Any = None,
    frequency: Any = None,
    n: Any = None,
    *,
    model: Any = None,
    condition: Any = None,
    tables: Any = None,
    **settings: Any,
) -> "SearchStrategy[xr.Dataset]":
    """A hypothesis strategy for path datasets of independent drops.

    Each argument is a value as for ``generate``, or a strategy. An example shrinks to one
    realization with seed 0, and under TCSL with random tables to one path. A failing test prints
    the call that makes it. Warnings of a model's range are silenced.

    Args:
        scenario: The default is any of the model's.
        frequency: The default is 28 to 150 GHz for TCSL, and 1 to 100 GHz for TR 38.901.
        n: The default is 1 to 4.
        model: The default is either model that has the scenario, TR 38.901 with random options.
        condition: The default is LOS, NLOS or drawn.
        tables: The default for TCSL is a random table or the shipped one. A table brings its own
            scenario, condition and frequency.
        settings: Other keywords of ``generate``, such as ``polarized=True``.
    """
    st = _hypothesis()
    from hypothesis import note

    from chanmodel.testing.table_values import CHANGES

    _warm_up()
    models = _given(model, st.sampled_from(_models_with(scenario, tables)))
    counts = _given(n, st.integers(1, 4))
    others = {"seed": st.integers(0, LARGEST_INT64)}
    others |= {key: _given(value, st.none()) for key, value in settings.items()}

    @st.composite
    def channel(draw: Any) -> xr.Dataset:
        chosen, own = draw(models), draw(_given(tables, st.none()))
        if model is None and hasattr(own, "scenario"):
            chosen = "tcsl" if hasattr(own, "condition") else TR38901.name
        name = choice(getattr(chosen, "name", chosen), "model", SCENARIOS)
        if own is None:
            place = draw(_scenarios(scenario, name, getattr(chosen, "release", 19)))
        else:
            place = draw(_given(scenario, _own(own, "scenario", _scenarios(None, name))))
        carrier = draw(_given(frequency, _own(own, "frequency", _carriers(name))))
        states = ["LOS"] if place == "InF-HH" else [*CONDITIONS, None]
        state = draw(_given(condition, _own(own, "condition", st.sampled_from(states))))
        # Drawn even if unused: hypothesis shrinks to the fewest draws, and a plain table must win.
        shipped, changes = draw(st.booleans()), draw(CHANGES)
        if own is None and name == "tcsl" and not shipped:
            both = CONDITIONS if state is None else [state]
            own = [_changed(place, one, carrier, changes) for one in both]
        elif own is None and name == TR38901.name and isinstance(chosen, str):
            chosen = draw(tr38901_options(place))
        call = {"n": draw(counts), "model": chosen, "condition": state}
        call |= {key: draw(values) for key, values in others.items()}
        words = [repr(place), repr(carrier), *(f"{k}={v!r}" for k, v in call.items())]
        note(f"generate({', '.join(words)}, tables={_written(own)})")
        with warnings.catch_warnings(action="ignore", category=ChanmodelWarning):
            return generate(place, carrier, tables=own, **call)

    return channel()


def tr38901_options(scenario: str) -> "SearchStrategy[TR38901]":
    """The options that a scenario allows. They shrink to the defaults."""
    st = _hypothesis()
    options = {
        "release": _releases(scenario),
        "absolute_time": st.booleans(),
        "oxygen": st.booleans(),
        "ground": st.sampled_from([None, "concrete"]),
    }
    if scenario.startswith("In"):
        options["hall"] = st.none() | st.tuples(*[st.floats(20, 200)] * 2, st.floats(9, 20))
    else:
        options["indoor"] = st.sampled_from([0, 0.5, 1])
        options["car"] = st.sampled_from([None, "standard", "metallized"])
    return st.builds(TR38901, **options)


def _hypothesis() -> Any:
    return import_extra("hypothesis.strategies", "testing", "a strategy, built on hypothesis,")


def _given(value: Any, default: Any) -> Any:
    st = _hypothesis()
    if value is None:
        return default
    return value if isinstance(value, st.SearchStrategy) else st.just(value)


def _own(given_table: Any, key: str, default: Any) -> Any:
    return _given(getattr(given_table, key, None), default)


def _models_with(scenario: Any, given_tables: Any) -> list[str]:
    if given_tables is not None:
        return ["tcsl"]
    if not isinstance(scenario, str):
        return list(SCENARIOS)
    name = choice(scenario, "scenario", dict.fromkeys(sum(SCENARIOS.values(), ())))
    return [model for model, names in SCENARIOS.items() if name in names]


def _scenarios(given: Any, model: str, release: int = 19) -> Any:
    st, names = _hypothesis(), SCENARIOS[model]
    if isinstance(given, str):
        return st.just(choice(given, f"{model} scenario", names))
    usual = st.sampled_from([name for name in names if name != "SMa" or release == 19])
    known = list(dict.fromkeys(sum(SCENARIOS.values(), ())))
    spelled = _given(given, usual).map(lambda name: choice(name, "scenario", known))
    return spelled.filter(names.__contains__)


def _releases(scenario: str) -> Any:
    return _hypothesis().sampled_from([19] if scenario == "SMa" else [19, 16])


def _carriers(model: str) -> Any:
    return _hypothesis().floats(*_CARRIERS[model]).map(lambda gigahertz: gigahertz * 1e9)


def _changed(scenario: str, condition: str, frequency: Quantity, changes: dict[str, Any]) -> Any:
    with warnings.catch_warnings(action="ignore", category=ChanmodelWarning):
        return table(scenario, condition, frequency).replace(**changes)


def _written(given: Any) -> str:
    """Tables as a test's report shows them."""
    if isinstance(given, list):
        return f"[{', '.join(map(_written, given))}]"
    if not hasattr(given, "clusters") or not hasattr(given, "condition"):
        return repr(given)
    key = (given.scenario, given.condition, given.frequency)
    try:
        usual = _changed(*key, {}).model_dump()
    except ChanmodelError:  # a scenario of the user's own
        return repr(given)
    changes = [f"{k}={v!r}" for k, v in given.model_dump().items() if v != usual[k]]
    return f"table{key}.replace({', '.join(changes)})"


def _two_panels(panel: Antenna, gap: float) -> Antenna:
    across = panel.positions[:, 1]
    return panels(1, 2, panel, float(across.max() - across.min()) + gap)


@functools.cache
def _warm_up() -> None:
    """Load tables and compiled code now, or hypothesis finds the first examples too slow."""
    for model in SCENARIOS:
        generate("UMi", 28e9, 2, model=model, seed=0)
