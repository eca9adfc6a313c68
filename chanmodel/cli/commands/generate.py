"""``chanmodel generate``."""

import inspect
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from chanmodel.cli.generate_options import FLAGS, LARGE_RUNS, flag_names
from chanmodel.cli.options import Force, argument, option, switch


def _with_declared_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer a parameter for each of ``FLAGS``, in place of ``**flags``."""
    words, *own, _ = inspect.signature(command).parameters.values()
    declared = []
    for key, flag in FLAGS.items():
        kind: Any = bool if flag.metavar is None else flag.parsed_as
        shown = option(flag.metavar, flag.help, *flag_names(key), panel=flag.section.title)
        annotation: Any = Annotated[kind | None, shown]
        declared.append(
            inspect.Parameter(
                key, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation
            )
        )
    vars(command)["__signature__"] = inspect.Signature([words, *declared, *own])
    return command


@_with_declared_flags
def generate(
    words: Annotated[
        list[str] | None,
        argument(
            "The scenario and the carrier frequency, such as UMi 142GHz. The scenarios are "
            "InH, UMi, UMa, RMa and InF. TR 38.901 adds SMa, InH-mixed and InF-SL, -DL, -SH, -DH "
            "and -HH. TR 38.811 has DenseUrban, Urban and Suburban. You may also name a profile "
            "such as CDL-C or TDL-A, clustered, room or open-area.",
            "SCENARIO FREQUENCY",
        ),
    ] = None,
    *,
    config: Annotated[
        Path | None,
        option("FILE", "A TOML file with these options as its keys. A flag overrides its key."),
    ] = None,
    force: Force = False,
    resume: Annotated[
        bool, switch("Finish a Zarr store whose run was interrupted.", "--resume", LARGE_RUNS.title)
    ] = False,
    **flags: Any,
) -> None:
    """Generate channels and stream them to a file.

    For example: chanmodel generate UMi 142GHz -n 10000 --seed 1 -o umi.nc
    """
    from chanmodel.checking.arguments import file_path
    from chanmodel.cli.commands.info import headline, size_on_disk
    from chanmodel.cli.parsing import equipment, sources
    from chanmodel.cli.parsing.config import Config
    from chanmodel.io.storage.resumable import recorded_seed
    from chanmodel.io.storage.streaming import stream

    began = time.perf_counter()
    chosen = Config.merged(config, words or [], flags)
    path = file_path(chosen.output, "output")
    source = sources.source(chosen, default_seed=recorded_seed(path) if resume else None)
    run = stream(
        source,
        path,
        equipment.responses(chosen, source),
        equipment.arrangement(chosen, source),
        overwrite=force,
        compress=chosen.compress,
        resume=resume,
        scheduler=chosen.scheduler,
        workers=chosen.workers,
        progress=sys.stderr.isatty(),
    )
    channels = f"{run.count:,} channel{'' if run.count == 1 else 's'}"
    print(
        f"Wrote {channels} to {path} ({size_on_disk(path)}) in {time.perf_counter() - began:.1f} s"
    )
    print(headline(source.attrs))
