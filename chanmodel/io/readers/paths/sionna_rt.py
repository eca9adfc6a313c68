"""The paths that Sionna RT traced, as a path dataset."""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from chanmodel.checking.arguments import flag
from chanmodel.checking.units import SPEED_OF_LIGHT
from chanmodel.dataset import devices, schema
from chanmodel.dataset.schema import Arrays, Variable
from chanmodel.dataset.vectors import length, local_axes, wrap_azimuth
from chanmodel.errors import ChanmodelError, warn
from chanmodel.io.readers.paths import sionna_rt_antennas as antennas
from chanmodel.io.readers.paths.sionna_rt_antennas import TracedEnd

_PER_PATH = ("valid", "tau", "doppler", "theta_t", "phi_t", "theta_r", "phi_r")
_PRIVATE = ("_frequency", "_tx_velocities", "_rx_velocities")  # Sionna offers no other way to them
_LEAST_VV = 1e-4  # of a path's largest entry, since the dataset's matrix is relative to VV
_GIVE_SCENE = "give scene= too, as it was when the paths were traced"
_INDICES = {
    f"{end}_index": Variable(schema.PER_CHANNEL, "int64", "1", f"index of the {name}", True)
    for end, name in devices.ENDS.items()
}


class _Nodes(NamedTuple):
    """The transmitters or the receivers, with a row each."""

    position: np.ndarray  # m
    velocity: np.ndarray  # m/s
    orientation: np.ndarray  # degrees


def from_sionna_rt(traced: Any, *, scene: Any = None, per_element: bool = False) -> xr.Dataset:
    """The result of Sionna RT's ``PathSolver``, as links from each transmitter to each receiver.

    The antennas' patterns and arrays are taken out, so that any antenna can be applied afterwards.
    The dataset has ``polarization`` if both ends were traced with two polarizations, and the
    velocities of the ends that move. A link without paths has an infinite ``path_loss``.

    Args:
        traced: A ``sionna.rt.Paths``.
        scene: The scene that was traced, for the orientations of its devices, which the paths do
            not record. Without it, the devices are taken as not turned, and their patterns must be
            isotropic.
        per_element: For arrays traced with ``synthetic_array=False``: make each element's position
            a transmitter or a receiver of its own.
    """
    _require_convertible(traced, flag(per_element, "per_element"))
    frequency = float(str(traced._frequency.numpy()[0]))  # 28 GHz, not the float32 nearest to it
    nodes = {end: _nodes(traced, end, scene) for end in devices.ENDS}
    link, rays, gains = _traced_paths(traced)
    n_tx, n_rx = (len(nodes[end].position) for end in devices.ENDS)
    index = dict(zip(devices.ENDS, np.divmod(np.arange(n_tx * n_rx), n_rx), strict=True))
    links = {f"{end}_index": index[end] for end in devices.ENDS}
    for end in devices.ENDS:
        for name, values in nodes[end]._asdict().items():
            if name == "position" or values.any():
                links[f"{end}_{name}"] = values[index[end]]
    links["distance"] = length(links["rx_position"] - links["tx_position"])

    tx, rx = (
        TracedEnd(
            end,
            getattr(traced, f"{end}_array"),
            antennas.spherical_frame(rays[f"theta_{end[0]}"], rays[f"phi_{end[0]}"]),
            local_axes(*nodes[end].orientation.T)[index[end][link]],
        )
        for end in devices.ENDS
    )
    velocities = [nodes[end].velocity[index[end][link]] for end in devices.ENDS]
    _require_still_objects(rays["doppler"] * SPEED_OF_LIGHT / frequency, (tx, rx), velocities)
    coupling = _coupling(traced, gains, link, rx, tx, scene is not None)
    free_space = SPEED_OF_LIGHT / frequency / (4 * np.pi * links["distance"][link].clip(1e-9))
    _check_direct_paths(coupling / free_space[:, None, None], rays["direct"], rx, tx, scene)
    return _dataset(link, rays, coupling, links, frequency)


def _require_convertible(traced: Any, per_element: bool) -> None:
    if not all(hasattr(traced, name) for name in (*_PER_PATH, "cir", "sources", "tx_array")):
        raise ChanmodelError(
            f"traced must be the result of Sionna RT's PathSolver, not a {type(traced).__name__}"
        )
    if not all(hasattr(traced, name) for name in _PRIVATE):
        raise ChanmodelError(
            "this version of Sionna RT keeps the carrier or the velocities in an unknown place; "
            "version 2.2 is known to work"
        )
    if traced.synthetic_array and per_element:
        raise ChanmodelError("per_element needs paths traced with synthetic_array=False")
    size = traced.tx_array.array_size * traced.rx_array.array_size
    if size > 1 and not (traced.synthetic_array or per_element):
        raise ChanmodelError(
            "with synthetic_array=False each pair of elements has paths of its own, but a link "
            "has one set; trace with synthetic_array=True, or give per_element=True to make each "
            "pair a link"
        )


def _nodes(traced: Any, end: str, scene: Any) -> _Nodes:
    position = _rows(traced.sources if end == "tx" else traced.targets)
    count = getattr(traced, f"num_{end}")
    orientation = np.zeros((count, 3))
    if scene is not None:
        if not hasattr(scene, "transmitters"):
            raise ChanmodelError(f"scene must be a Sionna RT scene, not a {type(scene).__name__}")
        own = list((scene.transmitters if end == "tx" else scene.receivers).values())
        now = _rows(
            (scene.sources if end == "tx" else scene.targets)(traced.synthetic_array, False)[0]
        )
        if now.shape != position.shape or not np.allclose(now, position, rtol=1e-6, atol=1e-6):
            raise ChanmodelError(
                f"the {devices.ENDS[end]}s of scene are not where they were traced; convert the "
                "paths before you change the scene"
            )
        orientation = np.degrees(np.concatenate([_rows(device.orientation) for device in own]))
    velocity, each = _rows(getattr(traced, f"_{end}_velocities")), len(position) // count
    return _Nodes(position, velocity.repeat(each, axis=0), orientation.repeat(each, axis=0))


def _rows(vectors: Any) -> np.ndarray:
    return np.asarray(vectors.numpy(), np.float64).reshape(3, -1).T


def _traced_paths(traced: Any) -> tuple[np.ndarray, Arrays, np.ndarray]:
    """Each path's link, values, and gains as (rx pattern, position, tx pattern, position)."""
    if not traced.valid.shape[-1]:
        raise ChanmodelError(
            "Sionna RT found no path; check the positions, or raise max_depth or samples_per_src"
        )
    rays = {name: getattr(traced, name).numpy() for name in _PER_PATH}
    rays["direct"] = ~traced.interactions.numpy().any(axis=0)
    # Its own carrier phases, which float32 rounds by more than 10⁻³ rad at millimetre waves.
    gains = traced.cir(normalize_delays=False, out_type="numpy")[0]
    rx, tx = (
        (len(array.antenna_pattern.patterns), array.array_size)
        for array in (traced.rx_array, traced.tx_array)
    )
    shape = (traced.num_rx, *rx, traced.num_tx, *tx, -1)
    gains = gains.reshape(shape)
    if traced.synthetic_array:
        rays = {name: values.swapaxes(0, 1) for name, values in rays.items()}
        gains = gains.transpose(3, 0, 6, 1, 2, 4, 5)
    else:  # all patterns of an element share its paths
        rays = {
            n: v.reshape(shape)[:, 0, :, :, 0].transpose(2, 3, 0, 1, 4) for n, v in rays.items()
        }
        gains = gains.transpose(3, 5, 0, 2, 6, 1, 4)[..., None, :, None]
    if not np.isfinite(gains[rays["valid"]]).all():
        raise ChanmodelError("some traced paths have no finite gain; do two devices coincide?")
    kept = rays.pop("valid") & gains.any(axis=(-4, -3, -2, -1))
    if not kept.any():
        raise ChanmodelError('no traced path carries power; trace with polarization="VH"')
    link = np.nonzero(kept.reshape(-1, kept.shape[-1]))[0]
    rays = {n: v[kept].astype(bool if n == "direct" else np.float64) for n, v in rays.items()}
    return link, rays, gains[kept]


def _require_still_objects(
    closing_speed: np.ndarray, ends: tuple[TracedEnd, ...], velocities: list[np.ndarray]
) -> None:
    pairs = zip(ends, velocities, strict=True)
    explained = sum((end.frame[:, 0] * velocity).sum(axis=1) for end, velocity in pairs)
    if (abs(closing_speed - explained) > 1e-3 * sum(map(length, velocities)) + 1e-6).any():
        raise ChanmodelError(
            "some paths have Doppler shifts from moving objects, and a dataset holds only the "
            "motion of its two ends; set the objects' velocity to zero, and trace again"
        )


def _coupling(
    traced: Any,
    gains: np.ndarray,
    link: np.ndarray,
    rx: TracedEnd,
    tx: TracedEnd,
    orientation_known: bool,
) -> np.ndarray:
    """Each path's gain between isotropic antennas, as (paths, 2, 2), or (paths, 1, 1) for VV."""
    receiving, sending = (
        antennas.without_pattern(end, type(traced.tau.array), orientation_known) for end in (rx, tx)
    )
    if traced.synthetic_array:
        ports = antennas.at_the_centres(gains.astype(np.complex128), link, rx, tx, _GIVE_SCENE)
    else:
        ports = gains[:, :, 0, :, 0]
    coupling = receiving @ ports @ sending.swapaxes(1, 2)
    if coupling.shape[1] == coupling.shape[2]:
        return coupling
    warn(
        "only one end was traced with two polarizations, so only the vertical parts are kept; "
        'trace with polarization="VH" at both ends to keep all'
    )
    return coupling[:, :1, :1]


def _check_direct_paths(
    coupling: np.ndarray, direct: np.ndarray, rx: TracedEnd, tx: TracedEnd, scene: Any
) -> None:
    """Over Friis's gain, a direct path only changes the basis. Else an antenna is still in it."""
    size = 1 + coupling.shape[1]
    expected = rx.frame[direct, 1:size] @ tx.frame[direct, 1:size].swapaxes(1, 2)
    if np.allclose(abs(coupling[direct]), abs(expected), rtol=0, atol=1e-2):
        return
    if scene is not None:
        raise ChanmodelError(
            "the direct paths do not fit the antennas and orientations of scene; convert the "
            "paths before you change the scene"
        )
    warn(
        "the direct paths show that some devices were tilted, so V and H are those of the tilted "
        f"antennas; to take the tilt out, {_GIVE_SCENE}"
    )


def _dataset(
    link: np.ndarray, rays: Arrays, coupling: np.ndarray, links: Arrays, frequency: float
) -> xr.Dataset:
    count, flight = len(links["distance"]), links["distance"][link] / SPEED_OF_LIGHT
    vv, least = coupling[:, 0, 0], _LEAST_VV * abs(coupling).max(axis=(1, 2))
    vv = np.where(abs(vv) < least, least, vv)
    total = np.bincount(link, abs(vv) ** 2, count)
    values = {
        # In float32, a direct path comes a little before or after distance/c.
        "delay": np.where(rays["direct"], flight, np.maximum(rays["tau"], flight)),
        "power": abs(vv) ** 2 / np.where(total > 0, total, 1)[link],
        "phase": schema.wrap_phase(np.angle(vv)),
    } | dict.fromkeys(schema.LABELS, np.zeros(len(link)))
    for end, (azimuth, zenith) in devices.ANGLES.items():
        values[azimuth] = wrap_azimuth(np.degrees(rays[f"phi_{end[0]}"]).astype(np.float32))
        values[zenith] = np.degrees(rays[f"theta_{end[0]}"]).clip(0, 180)
    variables = schema.VARIABLES | _INDICES
    variables |= {name: v for name, v in devices.VARIABLES.items() if name in links}
    if coupling.shape[1] == 2:
        values["polarization"] = coupling / vv[:, None, None]
        values["polarization"][:, 0, 0] = 1
        variables["polarization"] = schema.POLARIZATION

    counts = np.bincount(link, minlength=count)
    order = np.lexsort((~rays["direct"], values["delay"], link))
    filled, padded = np.arange(counts.max()) < counts[:, None], {}
    for name, column in values.items():
        kind = variables[name].dtype
        padded[name] = np.full(variables[name].shape(*filled.shape), schema.padding(kind), kind)
        padded[name][filled] = column[order]
    with np.errstate(divide="ignore"):
        path_loss = -10 * np.log10(total)
    whole = {f"n_{label}s": counts > 0 for label in schema.LABELS} | {
        "n_paths": counts,
        "los": np.bincount(link, rays["direct"], count) > 0,
        "path_loss": path_loss,
        "shadow_fading": np.zeros(count),
    }
    attrs = {
        "scenario": "imported",
        "source": "Sionna RT",
        "frequency": frequency,
        "unmeasured": " ".join((*schema.LABELS, "shadow_fading")),
    }
    return schema.build(padded | links | whole, np.arange(count), attrs, variables)
