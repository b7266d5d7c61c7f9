"""`reelfoot frame`."""

from pathlib import Path

import click

from workflows.cli.options import PATH, example_option, file_to_run, out_option, quiet_option


@click.command()
@click.argument("frame_file", type=PATH, required=False, metavar="FRAME.toml")
@example_option("frame", "shear_building")
@out_option(required=True)
@quiet_option
def frame(frame_file: Path | None, example: str | None, out: Path) -> None:
    """Push a frame, for its capacity curve and its damageability index."""
    from workflows.frame import run_frame

    run_frame(file_to_run(frame_file, example), out)
