"""The `reelfoot` command: finds the subcommand, and turns an error into a message and an exit status."""

import gc
import sys
import time
from collections.abc import Sequence
from importlib import import_module
from typing import NoReturn

import click

from reelfoot_core import ReelfootError, __version__
from workflows import terminal
from workflows.cli.outcome import DONE, Outcome
from workflows.cli.process import prepare_process

# Each is the click command of that name in the module of that name, imported only when it is needed.
COMMANDS = (
    "demo",
    "init",
    "fetch",
    "check",
    "run",
    "compare",
    "hazard",
    "motions",
    "fragility",
    "assess",
    "building",
    "frame",
)


class _LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        return getattr(import_module(f"{__name__}.commands.{cmd_name}"), cmd_name)


@click.group(cls=_LazyGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="reelfoot")
def reelfoot() -> None:
    """Regional earthquake damage and loss. Start with `reelfoot demo`."""


def execute(arguments: Sequence[str]) -> int:
    """Run one command line, and return its exit status."""
    started_s, outcome = time.time(), Outcome("done")
    terminal.start()
    try:
        return reelfoot.main(list(arguments), prog_name="reelfoot", standalone_mode=False) or DONE
    except (click.ClickException, click.Abort, ReelfootError, OSError, MemoryError) as error:
        outcome = Outcome.of(error)
        return outcome.exit_status
    except Exception as error:
        outcome = Outcome.of(error)
        raise
    finally:
        outcome.report(started_s)
        terminal.stop()


def main() -> NoReturn:
    prepare_process()
    status = execute(sys.argv[1:])
    gc.freeze()
    sys.exit(status)
