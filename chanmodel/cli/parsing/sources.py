"""What ``chanmodel generate`` draws: drops, links, a track, a room or a link-level model."""

from typing import Any

from chanmodel.checking.arguments import seed_or_fresh
from chanmodel.cli.generate_options import FLAGS, RunKind
from chanmodel.cli.parsing import conditions, models, notation, places
from chanmodel.cli.parsing.config import Config
from chanmodel.errors import ChanmodelError, warn
from chanmodel.io.readers.positions.routes import read_routes
from chanmodel.models.registry import ClusteredModel
from chanmodel.models.tr38901.options import TR38901
from chanmodel.simulate import profiles
from chanmodel.simulate.drops import Drops
from chanmodel.simulate.link_level import LinkLevelDrops
from chanmodel.simulate.rooms import Room, receivers_of
from chanmodel.simulate.run import Source
from chanmodel.simulate.settings import Settings
from chanmodel.simulate.system_level import links, tracks


def source(config: Config, default_seed: int | None) -> Source:
    """The source of the channels that the options describe."""
    run_seed = default_seed if config.seed is None else config.seed
    run = _kind_of_run(config)
    config.check_options(run)
    if run is RunKind.ROOM:
        return _room(config, run_seed)
    if run is RunKind.PROFILE:
        return _profile(config, run_seed)
    if run is RunKind.CLUSTERED:
        return _clustered(config, run_seed)
    is_one = conditions.is_one_name(config.condition)
    if run is RunKind.DROPS and not is_one:
        config.forbid(
            ("condition",),
            "must be LOS or NLOS for independent drops; one for each user needs --tx-positions",
        )
    settings = Settings.checked(
        str(config.scenario),
        config.frequency,
        model=models.model(config.model),
        condition=str(config.condition) if is_one else None,
        tables=config.tables,
        seed=run_seed,
        polarized=config.polarized,
        path_loss=config.path_loss,
        anchor=config.anchor,
        losses=[notation.loss(loss) for loss in config.losses],
    )
    return _drops(config, settings) if run is RunKind.DROPS else _links(config, settings)


def _kind_of_run(config: Config) -> RunKind:
    if str(config.scenario).lower().replace("_", "-").replace(" ", "-") in ("room", "open-area"):
        return RunKind.ROOM
    if profiles.is_profile(config.scenario):
        return RunKind.PROFILE
    if str(config.scenario).strip().lower() == "clustered":
        return RunKind.CLUSTERED
    placed = config.given(("tx_positions", "rx_positions", "waypoints", "routes"))
    return RunKind.LINKS if placed else RunKind.DROPS


def _links(config: Config, settings: Settings) -> Source:
    config.require(("tx_positions",), "a file, or x,y,z")
    city = None
    if config.buildings is not None:
        config.forbid(("condition",), "cannot go with --buildings, which decide it; keep one")
        city = conditions.buildings(config.buildings, _wrap(config))
    distances = config.shadowing_distance, config.los_distance, config.cluster_distance
    settings = links.with_distances(settings, *distances, config.consistency, city)
    tx = places.positions(
        config.tx_positions, "--tx-positions", config.tx_height, seed=settings.seed
    )
    if config.given(("waypoints", "routes")):
        waypoints, speed, times = _routes(config)
        given = city or conditions.for_each_link(config.condition, waypoints)
        wrap = _wrap(config)
        return tracks.along(settings, tx, waypoints, speed, config.interval, times, wrap, given)
    given = city or conditions.for_each_link(config.condition)
    users = _users(config, tx, settings.seed)
    return links.Links.between(settings, tx, users, _wrap(config), given)


def _users(config: Config, tx: Any, seed: int) -> Any:
    config.require(("rx_positions",), "or --waypoints or --routes for a track")
    # The sites take the seed itself, and a disc of users must not fall on a disc of sites.
    seed ^= places.is_layout(config.tx_positions, "disc")
    return places.positions(
        config.rx_positions, "--rx-positions", config.rx_height, seed=seed, sites=tx
    )


def _room(config: Config, seed: Any) -> Source:
    if str(config.scenario).lower() == "room":
        config.require(("size",), "a room needs its x, y and z in m, as --size 10x19x3")
    else:
        config.forbid(("size",), "is for the scenario room")
    config.require(("tx_positions",), "a file, or x,y,z")
    seed = seed_or_fresh(seed)
    tx = places.positions(config.tx_positions, "--tx-positions", config.tx_height, seed=seed)
    if config.given(("waypoints", "routes")):
        receivers = receivers_of(*_routes(config), config.interval)
    else:
        receivers = receivers_of(_users(config, tx, seed), None, None, None)
    size = config.size
    return Room.checked(
        tx,
        receivers,
        config.frequency,
        notation.sides(size.replace(",", "x")) if isinstance(size, str) else size,
        config.materials,
        2 if config.bounces is None else config.bounces,
        config.diffuse is not False,
        seed,
        config.polarized or "polarized" not in config.model_fields_set,
        [notation.loss(loss) for loss in config.losses],
    )


def _profile(config: Config, seed: Any) -> Source:
    if models.model(config.model) != TR38901():
        config.forbid(
            ("model",), f"has no meaning for {config.scenario}, which is a link-level profile"
        )
    scaled = config.angle_spreads or config.mean_angles
    if scaled and config.release is None and "release" in str(config.model):
        warn("the release in --model does not choose how a CDL's angles scale; give --release 19")
    n = 1 if config.n is None else notation.numbers(config.n)
    return profiles.source(
        str(config.scenario),
        config.frequency,
        n,
        k_factor=notation.numbers(config.k_factor),
        angle_spreads=notation.named_numbers(config.angle_spreads, "--angle-spreads"),
        mean_angles=notation.named_numbers(config.mean_angles, "--mean-angles"),
        release=notation.numbers(config.release),
        distance=notation.distance(config.distance, n),
        seed=seed,
        polarized=config.polarized,
        losses=[notation.loss(loss) for loss in config.losses],
        **config.given(("delay_spread", "start")),
    )


def _clustered(config: Config, seed: Any) -> Source:
    keys = tuple(key for key, flag in FLAGS.items() if flag.section.runs is RunKind.CLUSTERED)
    n = 1 if config.n is None else notation.numbers(config.n)
    return LinkLevelDrops.checked(
        ClusteredModel.checked(config.frequency, **config.given(keys)),
        n,
        distance=notation.distance(config.distance, n),
        seed=seed,
        losses=[notation.loss(loss) for loss in config.losses],
        **config.given(("start",)),
    )


def _drops(config: Config, settings: Settings) -> Drops:
    n = 1 if config.n is None else notation.numbers(config.n)
    return Drops.checked(
        settings,
        n=n,
        distance=notation.distance(config.distance, n),
        **config.given(("start", "tx_height", "rx_height")),
    )


def _routes(config: Config) -> tuple[Any, Any, Any]:
    """The waypoints, and their speed or times."""
    config.forbid(("rx_positions",), "cannot go with --waypoints or --routes; keep one")
    config.require(("interval",), "a track needs the time between its snapshots, such as 10ms")
    speed, times = notation.each(config.speed), notation.each(config.waypoint_times)
    file = config.routes
    if file is not None:
        config.forbid(("waypoints",), "cannot go with --routes; keep one")
    elif speed is None and times is None and places.is_file_name(config.waypoints):
        file = config.waypoints  # the times can only be in the file
    if file is None:
        waypoints = places.routes(config.waypoints, config.rx_height)
    else:
        waypoints, own_times = read_routes(
            file,
            height=config.rx_height,
            columns=notation.table(config.columns or {}, "--column"),
            units=notation.table(config.units or {}, "--unit"),
        )
        if own_times is not None:
            config.forbid(
                ("speed", "waypoint_times"),
                f"cannot go with the times in {file}; to ignore those, give --column time=",
            )
            times = own_times
    if speed is None and times is None:
        raise ChanmodelError(
            "speed is missing; a track needs --speed, --waypoint-times or a file with a time column"
        )
    if speed is not None:
        config.forbid(("waypoint_times",), "cannot go with --speed; keep one")
    return waypoints, speed, times


def _wrap(config: Config) -> Any:
    if config.wrap_shifts is not None:
        return places.shifts(config.wrap_shifts)
    return places.shifts_around(config.tx_positions) if config.wrap else None
