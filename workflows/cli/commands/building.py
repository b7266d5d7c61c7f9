"""`reelfoot building`."""

from pathlib import Path

import click

from workflows.cli.options import (
    PATH,
    example_option,
    file_to_run,
    out_option,
    quiet_option,
    scheduler_option,
    workers_option,
)


@click.command()
@click.argument("building_file", type=PATH, required=False, metavar="BUILDING.toml")
@example_option("steel_frame", "tilt_up")
@out_option(required=True)
@workers_option
@scheduler_option
@quiet_option
def building(
    building_file: Path | None, example: str | None, out: Path, workers: int | None, scheduler: str | None
) -> None:
    """Collapse capacity, aftershocks and tags of one building."""
    path = file_to_run(building_file, example)
    from workflows.building import run_building
    from workflows.cluster import ClusterSettings

    run_building(path, out, ClusterSettings(workers=workers, scheduler=scheduler))
