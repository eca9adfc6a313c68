"""Every option of ``chanmodel generate``, declared once.

The flags and their help, the keys of a config file, and the checks of which options go together
all come from ``GenerateOptions``. To add an option, declare it here and use it in ``parsing/``.
"""

import enum
from dataclasses import KW_ONLY, dataclass
from typing import Annotated, Any, NamedTuple

from chanmodel.cli.options import RX_HELP, TX_HELP


class RunKind(enum.Flag):
    """What a run draws."""

    DROPS = enum.auto()
    LINKS = enum.auto()  # also tracks
    PROFILE = enum.auto()
    CLUSTERED = enum.auto()
    ROOM = enum.auto()
    LINK_LEVEL = PROFILE | CLUSTERED


class Section(NamedTuple):
    """A panel of the help, and the runs that its options serve unless they say otherwise."""

    title: str | None
    runs: RunKind


class Needs(NamedTuple):
    """Options of which one must be given too, and the end of the message if none is."""

    keys: tuple[str, ...]
    reason: str


@dataclass(frozen=True)
class Flag:
    """How an option is written on the command line, and when it applies."""

    section: Section
    metavar: str | None  # None for a switch
    help: str
    _: KW_ONLY
    names: tuple[str, ...] = ()  # by default the key, with hyphens
    parsed_as: Any = str
    runs: RunKind | None = None
    needs: Needs | None = None


# A config file's own folder is the origin of the file names in values of these four kinds.
FILE, NAME_OR_FILE, POINTS, ANTENNA = "FILE", "NAME|FILE", "POINTS", "ANTENNA"

_ANY = ~RunKind(0)
_STATISTICAL, _PLACED = RunKind.DROPS | RunKind.LINKS, RunKind.LINKS | RunKind.ROOM
_GENERAL = Section(None, _ANY)
_DROPS = Section("Independent drops", RunKind.DROPS | RunKind.LINK_LEVEL)
_MODEL = Section("Model", _STATISTICAL)
_PROFILES = Section("CDL and TDL", RunKind.PROFILE)
_CLUSTERED = Section("Clustered channels", RunKind.CLUSTERED)
_ROOMS = Section("Rooms", RunKind.ROOM)
_RESPONSES = Section("Responses", _ANY)
_POSITIONS = Section("Links and tracks", _PLACED)
_CONSISTENCY = Section("Spatial consistency and wraparound", RunKind.LINKS)
_DEVICES = Section("Devices", _ANY)
LARGE_RUNS = Section("Large runs", _ANY)

_BANDWIDTH = Needs(("bandwidth",), "shapes a response, so it needs --bandwidth")
_SUBCARRIERS = Needs(("subcarriers",), "needs --subcarriers and --bandwidth")
_TRACK = Needs(("waypoints", "routes"), "needs --waypoints or --routes")
_ROUTES = Needs(("routes",), "is for the file of --routes")
_SECTORS = Needs(("sectors",), "needs --sectors; or give --tx-orientation 0,DOWNTILT,0")

_HEIGHT = "The {}'s height above the ground, in m. With positions, it sets their z."
_ORIENTATION = (
    "How the {} are turned: random, facing (the other end), or bearing,downtilt,slant in degrees. "
    "Put ; between the angles of different devices."
)


class GenerateOptions:
    """The names are a config file's keys. Values typed ``Any`` are checked by the library."""

    # The command line gives these two as its arguments.
    scenario: str | None = None
    frequency: Any = None

    output: Annotated[
        str | None,
        Flag(
            _GENERAL,
            FILE,
            "The file to write. Its name ends in .nc (netCDF) or .zarr.",
            names=("-o", "--output"),
        ),
    ] = None
    seed: Annotated[
        Any,
        Flag(
            _GENERAL,
            "N",
            "The random seed. Without one, a new seed is drawn and printed.",
            parsed_as=int,
        ),
    ] = None

    n: Annotated[
        Any, Flag(_DROPS, "N", "The number of channels. The default is 1.", names=("-n", "--n"))
    ] = None
    distance: Annotated[
        Any, Flag(_DROPS, "METRES", "The 3-D distance in m, such as 50, or a range such as 20:100.")
    ] = None
    tx_height: Annotated[
        Any, Flag(_DROPS, "METRES", _HEIGHT.format("transmitter"), runs=~RunKind.LINK_LEVEL)
    ] = None
    rx_height: Annotated[
        Any, Flag(_DROPS, "METRES", _HEIGHT.format("receiver"), runs=~RunKind.LINK_LEVEL)
    ] = None
    start: Annotated[
        Any,
        Flag(
            _DROPS,
            "N",
            "The index of the first channel, to split a run into parts. The default is 0.",
            parsed_as=int,
        ),
    ] = None

    model: Annotated[
        Any,
        Flag(
            _MODEL,
            "NAME",
            "The channel model: tcsl (the default), 38.901 or 38.811. Options follow a colon, "
            "as in 38.901:indoor=0.8,oxygen. Other options are release=16, building, car, ground, "
            "absolute_time, scatterer_speed=15 (m/s), near_field, non_stationary, "
            "polarization_variability, blockage, blockage=portrait or landscape, blocker_speed=1 "
            "(m/s) and hall=120x60x10. For a satellite, write 38.811:altitude=600km. Its other "
            "options are elevation (degrees), speed (m/s) and heading (degrees).",
            runs=_STATISTICAL | RunKind.PROFILE,
        ),
    ] = None
    condition: Annotated[
        str | list[Any] | dict[str, Any] | None,
        Flag(
            _MODEL,
            NAME_OR_FILE,
            "LOS (line of sight) or NLOS. Without it, the condition is drawn at random. Links and "
            "tracks also take one for each user: LOS,NLOS,LOS, or a CSV file with the column "
            "condition.",
        ),
    ] = None
    tables: Annotated[
        str | None,
        Flag(
            _MODEL,
            NAME_OR_FILE,
            "The parameter tables: published, nyusim, calibrated, beamformed, or your own file or "
            "folder.",
        ),
    ] = None
    anchor: Annotated[
        Any,
        Flag(
            _MODEL,
            "FREQ",
            "The anchor frequency of several carriers, such as 7GHz. Runs with the same seed and "
            "anchor share their geometry.",
        ),
    ] = None
    polarized: Annotated[
        bool,
        Flag(
            _MODEL,
            None,
            "Add the 2x2 polarization matrix of each path. Only rooms have it by default.",
            names=("--polarized/--no-polarized",),
            runs=~RunKind.CLUSTERED,
        ),
    ] = False
    path_loss: Annotated[
        str | dict[str, str] | None,
        Flag(_MODEL, "NAME", "Use a measured path-loss model, such as UMi-directional."),
    ] = None
    losses: Annotated[
        list[str | dict[str, Any]],
        Flag(
            _MODEL,
            "LOSS",
            "Add a loss: atmosphere, atmosphere:humidity=80 (%), rain:25 (mm/h), foliage:8 (m), "
            "outdoor-to-indoor:low, partition:drywall or blockage:15 (degrees). Repeat the flag "
            "for several. They replace the losses of a config file.",
            names=("--loss",),
            parsed_as=list[str],
            runs=_ANY,
        ),
    ] = []  # noqa: RUF012 (pydantic copies it)
    blockers: Annotated[
        list[str] | None,
        Flag(
            _MODEL,
            "X,Y",
            "Place a screen of TR 38.901's blockage model B, in m. It has a person's size, unless "
            "you write it like 5,2,width=4.8,height=1.4. On a track, vx=10 and vy=0 move it (m/s). "
            "Repeat the flag for several.",
            names=("--blocker",),
            parsed_as=list[str],
            runs=_ANY,
        ),
    ] = None

    delay_spread: Annotated[
        Any, Flag(_PROFILES, "TIME", "The RMS delay spread, such as 100ns.")
    ] = None
    k_factor: Annotated[
        Any, Flag(_PROFILES, "DB", "The Rician K-factor in dB, for the profiles D and E.")
    ] = None
    angle_spreads: Annotated[
        Any,
        Flag(
            _PROFILES,
            "ANGLES",
            "The angular spreads of a CDL in degrees. Give any of asd=10,zsd=3,asa=45,zsa=10.",
        ),
    ] = None
    mean_angles: Annotated[
        Any,
        Flag(
            _PROFILES,
            "ANGLES",
            "The mean angles of a CDL in degrees. Give any of aod=0, zod=100, aoa=180 and zoa=80, "
            "with commas between them. With --release 19, aoa=direct keeps the direct "
            "ray in place.",
        ),
    ] = None
    release: Annotated[
        Any,
        Flag(
            _PROFILES,
            "NUMBER",
            "The release of TR 38.901 whose rule scales a CDL's angles: 16 (the default) or 19.",
        ),
    ] = None

    clusters: Annotated[
        Any,
        Flag(
            _CLUSTERED,
            "N",
            "The number of clusters. The default is 5, or a random number with --cluster-rate.",
            parsed_as=int,
        ),
    ] = None
    rays: Annotated[
        Any,
        Flag(
            _CLUSTERED,
            "N",
            "The number of rays in a cluster. The default is 10, or a random number with "
            "--ray-rate.",
            parsed_as=int,
        ),
    ] = None
    angle_spread: Annotated[
        Any,
        Flag(
            _CLUSTERED,
            "DEGREES",
            "The standard deviation of the rays' angles in a cluster. The default is 10 degrees.",
            parsed_as=float,
        ),
    ] = None
    angle_distribution: Annotated[
        str | None,
        Flag(
            _CLUSTERED,
            "NAME",
            "The distribution of these angles: laplacian (the default), normal or von-mises.",
        ),
    ] = None
    cluster_rate: Annotated[
        Any, Flag(_CLUSTERED, "RATE", "The arrival rate of clusters, such as 1/300ns or 0.13/ns.")
    ] = None
    cluster_decay: Annotated[
        Any, Flag(_CLUSTERED, "TIME", "The decay constant of the clusters' power, such as 60ns.")
    ] = None
    ray_rate: Annotated[
        Any, Flag(_CLUSTERED, "RATE", "The arrival rate of the rays in a cluster, such as 1/5ns.")
    ] = None
    ray_decay: Annotated[
        Any, Flag(_CLUSTERED, "TIME", "The decay constant of the rays' power, such as 20ns.")
    ] = None

    size: Annotated[
        Any,
        Flag(
            _ROOMS,
            "LxWxH",
            "The room's size along x, y and z in m, such as 10x19x3. One corner is the origin.",
        ),
    ] = None
    materials: Annotated[
        str | dict[str, Any] | None,
        Flag(
            _ROOMS,
            NAME_OR_FILE,
            "The materials of the surfaces: a set such as lecture-room, a material of ITU-R P.2040 "
            "such as concrete, or your own file.",
        ),
    ] = None
    bounces: Annotated[
        Any,
        Flag(
            _ROOMS,
            "N",
            "The largest number of reflections of a ray. The default is 2.",
            parsed_as=int,
        ),
    ] = None
    diffuse: Annotated[
        bool | None,
        Flag(
            _ROOMS,
            None,
            "Add the diffuse paths around each reflection. They are added by default.",
            names=("--diffuse/--no-diffuse",),
        ),
    ] = None

    bandwidth: Annotated[
        Any,
        Flag(
            _RESPONSES,
            "FREQ",
            "Also store the channel impulse response (the variable cir), sampled at this "
            "bandwidth, such as 800MHz.",
        ),
    ] = None
    subcarriers: Annotated[
        Any,
        Flag(
            _RESPONSES,
            "N",
            "Also store the frequency response (the variable cfr), at this many subcarriers.",
            parsed_as=int,
            needs=_BANDWIDTH,
        ),
    ] = None
    taps: Annotated[
        Any,
        Flag(
            _RESPONSES,
            "N",
            "The number of taps of the impulse response. By default, all paths fit.",
            parsed_as=int,
            needs=_BANDWIDTH,
        ),
    ] = None
    no_taps: Annotated[
        bool,
        Flag(
            _RESPONSES,
            None,
            "Store the frequency response without the impulse response, which is often far larger.",
            needs=_SUBCARRIERS,
        ),
    ] = False
    tx: Annotated[str | None, Flag(_RESPONSES, ANTENNA, TX_HELP, needs=_BANDWIDTH)] = None
    rx: Annotated[str | None, Flag(_RESPONSES, ANTENNA, RX_HELP, needs=_BANDWIDTH)] = None
    velocity: Annotated[
        Any,
        Flag(
            _RESPONSES,
            "VX,VY,VZ",
            "The receiver's velocity in m/s, such as 3,0,0.",
            needs=_BANDWIDTH,
        ),
    ] = None
    tx_velocity: Annotated[
        Any,
        Flag(
            _RESPONSES,
            "VX,VY,VZ",
            "The transmitter's velocity in m/s, such as 3,0,0.",
            needs=_BANDWIDTH,
        ),
    ] = None
    times: Annotated[
        Any,
        Flag(
            _RESPONSES,
            "TIMES",
            "The times at which to compute the responses: FIRST:LAST:COUNT, such as 0:10ms:11, or "
            "a list such as 0,1ms.",
            needs=_BANDWIDTH,
        ),
    ] = None
    normalize: Annotated[
        str | None,
        Flag(
            _RESPONSES,
            "NAME",
            "How to scale the responses: path_loss removes the path loss, and realization gives "
            "each channel unit power.",
            needs=_BANDWIDTH,
        ),
    ] = None
    squint: Annotated[
        bool,
        Flag(
            _RESPONSES,
            None,
            "Model beam squint: the array response uses the wavelength of each subcarrier.",
            needs=_SUBCARRIERS,
        ),
    ] = False
    absolute_delay: Annotated[
        bool,
        Flag(
            _RESPONSES,
            None,
            "Count delays from the time of transmission, not from the first arrival.",
            needs=_BANDWIDTH,
        ),
    ] = False
    near_field: Annotated[
        bool,
        Flag(
            _RESPONSES,
            None,
            "Use spherical waves across the arrays, not plane waves.",
            needs=_BANDWIDTH,
        ),
    ] = False

    tx_positions: Annotated[
        Any,
        Flag(
            _POSITIONS,
            POINTS,
            "Where the transmitters are, in m: a CSV file with x, y and z, a list x,y,z;x,y,z, or "
            "the layout hexagonal:RINGS,SPACING,HEIGHT. z is the height above the ground.",
        ),
    ] = None
    rx_positions: Annotated[
        Any,
        Flag(
            _POSITIONS,
            POINTS,
            "Where the receivers are, in m: a CSV file, a list x,y,z;x,y,z, or the layout "
            "cells:PER_SITE,HEIGHT or disc:N,RADIUS,HEIGHT. Each has a link to every transmitter.",
        ),
    ] = None
    buildings: Annotated[
        Any,
        Flag(
            _POSITIONS,
            POINTS,
            "Buildings that decide which links are in line of sight: a CSV file with x0, y0, x1, "
            "y1 and height in m, or a list of these five numbers with ; between buildings.",
            runs=RunKind.LINKS,
        ),
    ] = None
    waypoints: Annotated[
        Any,
        Flag(
            _POSITIONS,
            POINTS,
            "Generate a track through these points, in m: a CSV file, or a list x,y,z;x,y,z. Put "
            "| between the lists of different users.",
        ),
    ] = None
    speed: Annotated[
        Any, Flag(_POSITIONS, "M/S", "The speed along the track, in m/s.", needs=_TRACK)
    ] = None
    waypoint_times: Annotated[
        Any,
        Flag(
            _POSITIONS,
            "TIMES",
            "The time in s at which each waypoint is reached, such as 0,10,15. Give this or "
            "--speed.",
            needs=_TRACK,
        ),
    ] = None
    routes: Annotated[
        str | None,
        Flag(
            _POSITIONS,
            FILE,
            "Generate a track from a file of users, times and positions, such as the output of "
            "SUMO.",
        ),
    ] = None
    columns: Annotated[
        list[str] | dict[str, str] | None,
        Flag(
            _POSITIONS,
            "KEY=NAME",
            "Name a column of the --routes file, as in user=car. Repeat the flag for several.",
            names=("--column",),
            parsed_as=list[str],
            needs=_ROUTES,
        ),
    ] = None
    units: Annotated[
        list[str] | dict[str, str] | None,
        Flag(
            _POSITIONS,
            "KEY=UNIT",
            "Give the unit of a column of the --routes file, as in time=ms. Repeat the flag for "
            "several.",
            names=("--unit",),
            parsed_as=list[str],
            needs=_ROUTES,
        ),
    ] = None
    interval: Annotated[
        Any,
        Flag(
            _POSITIONS,
            "TIME",
            "The time between the snapshots of a track, such as 10ms.",
            needs=_TRACK,
        ),
    ] = None

    shadowing_distance: Annotated[
        Any, Flag(_CONSISTENCY, "METRES", "The correlation distance of shadow fading, in m.")
    ] = None
    los_distance: Annotated[
        Any, Flag(_CONSISTENCY, "METRES", "The correlation distance of the LOS state, in m.")
    ] = None
    cluster_distance: Annotated[
        Any, Flag(_CONSISTENCY, "METRES", "The correlation distance of the clusters, in m.")
    ] = None
    consistency: Annotated[
        str | None,
        Flag(
            _CONSISTENCY,
            "NAME",
            "The method of spatial consistency. The default is the model's best method. regions "
            "keeps the channels of release 0.2, and grid those of release 0.1.",
        ),
    ] = None
    wrap: Annotated[
        bool,
        Flag(
            _CONSISTENCY, None, "Use wraparound, so that a hexagonal layout of sites has no edge."
        ),
    ] = False
    wrap_shifts: Annotated[
        Any,
        Flag(
            _CONSISTENCY,
            POINTS,
            "Use wraparound for sites that are listed or come from a file. Give their layout as "
            "hexagonal:RINGS,SPACING, or the shifts in m as x,y;x,y.",
        ),
    ] = None

    sectors: Annotated[
        Any,
        Flag(
            _DEVICES,
            "N",
            "Divide each site into sectors. Give their number, such as 3, or their bearings in "
            "degrees, such as 30,150,270.",
            runs=_PLACED,
        ),
    ] = None
    downtilt: Annotated[
        Any, Flag(_DEVICES, "DEGREES", "The downtilt of the sectors, in degrees.", needs=_SECTORS)
    ] = None
    tx_orientation: Annotated[
        Any, Flag(_DEVICES, "ANGLES", _ORIENTATION.format("transmitters"))
    ] = None
    rx_orientation: Annotated[Any, Flag(_DEVICES, "ANGLES", _ORIENTATION.format("receivers"))] = (
        None
    )
    reverse: Annotated[
        bool,
        Flag(
            _DEVICES,
            None,
            "Exchange the two ends, to get the uplink. --tx is then the user's antenna.",
            names=("--reverse", "--uplink"),
        ),
    ] = False

    compress: Annotated[
        bool | None,
        Flag(
            LARGE_RUNS,
            None,
            "Compress the output. By default, Zarr is compressed and netCDF is not.",
            names=("--compress/--no-compress",),
        ),
    ] = None
    workers: Annotated[
        Any,
        Flag(
            LARGE_RUNS, "N", "The number of threads. By default, all cores are used.", parsed_as=int
        ),
    ] = None
    scheduler: Annotated[
        str | None,
        Flag(
            LARGE_RUNS,
            "ADDRESS",
            "The address of a Dask scheduler, whose cluster then writes the Zarr store.",
        ),
    ] = None


FLAGS: dict[str, Flag] = {
    key: annotation.__metadata__[0]
    for key, annotation in GenerateOptions.__annotations__.items()
    if hasattr(annotation, "__metadata__")
}


def flag_names(key: str) -> tuple[str, ...]:
    """How an option is spelled on the command line. Messages use the first spelling."""
    return FLAGS[key].names or ("--" + key.replace("_", "-"),)
