"""`reelfoot demo`."""

from pathlib import Path

import click

from workflows.cli.options import out_option, quiet_option, workers_option


@click.command()
@out_option(default="reelfoot-demo", show_default=True)
@workers_option
@quiet_option
def demo(out: Path, workers: int | None) -> None:
    """Assess an invented Memphis under a New Madrid earthquake."""
    from workflows.regional_run.demo import write_demo_inputs
    from workflows.regional_run.driver import run_job
    from workflows.regional_run.summary import show_summary

    show_summary(run_job(write_demo_inputs(out), out, workers), out)
