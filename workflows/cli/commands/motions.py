"""`reelfoot motions`."""

from pathlib import Path

import click

from reelfoot_core.measures import SOILS, Soil
from workflows.cli.options import out_option, quiet_option, seed_option
from workflows.terminal import say, show_table


@click.command()
@click.option("--soil", type=click.Choice(SOILS, case_sensitive=False), required=True, help="The site model.")
@out_option(required=True)
@seed_option
@click.option(
    "--count",
    type=click.IntRange(1, 999),
    metavar="N",
    help="Records to write. Default: as many as a fragility derivation uses.",
)
@quiet_option
def motions(soil: Soil, out: Path, seed: int | None, count: int | None) -> None:
    """Write synthetic Memphis ground motions, with their peaks and spectra."""
    from hazard.motions import DEFAULT_RECORD_COUNT, DEFAULT_SEED
    from workflows.derive.motions import write_motions

    seed = DEFAULT_SEED if seed is None else seed
    peaks = write_motions(soil, out, seed, count or DEFAULT_RECORD_COUNT)
    measures = {
        "PGA (g)": peaks["pga_g"],
        "PGV (in/s)": peaks["pgv_in_s"],
        "PGD (in)": peaks["pgd_in"],
        "PGV / PGA (in/s per g)": peaks["pgv_in_s"] / peaks["pga_g"],
        "Duration (s)": peaks["duration_s"],
    }
    show_table(
        f"Synthetic motions for Memphis {soil}, seed {seed}",
        ["", "Least", "Mean", "Greatest"],
        (
            [label, *(f"{figure:#.3g}".rstrip(".") for figure in values.agg(["min", "mean", "max"]))]
            for label, values in measures.items()
        ),
    )
    say(f"\nWrote {len(peaks)} .AT2 files, peaks.csv, spectra.csv and spectra.png in {out}")
