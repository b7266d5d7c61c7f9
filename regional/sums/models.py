"""Two damage models side by side: the run's own, and stock HAZUS."""

from dataclasses import replace

import pandas as pd

from regional.sums.region_results import RegionResults
from regional.sums.row_results import ANNUAL, HAZUS, STOCK_MODEL

#: Of the second model, the tables by area keep these and their annual forms.
MAIN_COLUMNS = (
    "n_extensive",
    "n_complete",
    "loss_usd",
    "direct_loss_usd",
    "casualties_day_4",
    "casualties_night_4",
    "displaced_households",
    "shelter_people",
)


def model_label(model: str) -> str:
    return "Stock HAZUS" if model == STOCK_MODEL else model.replace("_", " ").capitalize()


def with_models(results: RegionResults) -> RegionResults:
    """Move the second model's totals, if there is one, to `models`. Its main columns also stay."""
    names = [name for name in results.total if name.startswith(HAZUS)]
    own = {name: value for name, value in results.total.items() if name not in names}
    rows = [{"model": results.method, **own}]
    if names:
        second = {name.removeprefix(HAZUS): results.total[name] for name in names}
        rows.append({"model": STOCK_MODEL, "buildings": own["buildings"], **second})
    minor = [name for name in names if name.removeprefix(HAZUS).removeprefix(ANNUAL) not in MAIN_COLUMNS]

    def trimmed(table: pd.DataFrame | None) -> pd.DataFrame | None:
        # The copy joins the columns into one block again. pandas warns of a hundred apart.
        return None if table is None else table.drop(columns=minor, errors="ignore").copy()

    return replace(
        results,
        models=pd.DataFrame(rows),
        total={name: value for name, value in results.total.items() if name not in minor},
        tracts=trimmed(results.tracts),
        counties=trimmed(results.counties),
        states=trimmed(results.states),
    )
