"""What `reelfoot building` prints when it is done."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from fragility_db.building.results.study import BuildingStudy
from reelfoot_core.measures import label_of
from workflows.terminal import say, show_notes, show_table

# For each table, its title and its columns' headings and formats.
_SHOWN = {
    "residual_capacity": (
        "Residual capacity after a mainshock, and its ratio to the intact one by each approach",
        {
            "direction": ("direction", ""),
            "peak_roof_drift": ("peak drift", ".2%"),
            "peak_sd_in": ("Sd (in)", ".2f"),
            "median_sa_g": ("Sa (g)", ".2f"),
            "ratio_to_intact": ("dynamic", ".3f"),
            "tag": ("tag", ""),
            "static_ratio_to_intact": ("static", ".3f"),
            "static_tag": ("tag", ""),
            "calibrated_ratio_to_intact": ("calibrated", ".3f"),
            "calibrated_tag": ("tag", ""),
        },
    ),
    "limit_states": (
        "Limit states",
        {
            "limit_state": ("state", ""),
            "direction": ("direction", ""),
            "roof_drift": ("drift", ".2%"),
            "sd_in": ("Sd (in)", ".2f"),
            "median_sa_g": ("Sa (g)", ".2f"),
            "beta_r": ("beta_R", ".2f"),
            "beta_u": ("beta_U", ".2f"),
            "annual_rate": ("per year", ".1e"),
        },
    ),
    "spectral_shape": (
        "Collapse at the target epsilon",
        {
            "method": ("adjustment", ""),
            "direction": ("direction", ""),
            "target_epsilon": ("target", ".2f"),
            "median_sa_g": ("Sa (g)", ".2f"),
            "beta": ("beta", ".2f"),
            "annual_rate": ("per year", ".1e"),
        },
    ),
}


def summarise(study: BuildingStudy, tables: Mapping[str, pd.DataFrame], out: Path) -> None:
    building = study.building
    say(
        f"{building.settings.name}: the intact median collapse capacity is {study.limits.intact_g:.2f} g "
        f"in {label_of(building.im)}, under {len(building.motions)} records."
    )
    for name, (title, columns) in _SHOWN.items():
        if (table := tables.get(name)) is not None:
            shown = table[list(columns)].dropna(axis=1, how="all")
            rows = (
                ["" if pd.isna(value) else format(value, columns[column][1]) for column, value in row.items()]
                for _, row in shown.iterrows()
            )
            show_table(title, [columns[column][0] for column in shown], rows)
    show_notes(study.notes)
    say(f"\nWrote the tables and plots to {out}.")
