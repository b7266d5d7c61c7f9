"""A sequence's totals: after each earthquake, and by the other ways to carry damage forward."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from hazard.shaking import Earthquake
from regional.sums.region_results import RegionResults, SequenceResults
from regional.sums.row_results import SAME_BUILDINGS, UNWEAKENED, WEAKENING, after_step

#: The tables by area keep these for each step and comparison.
_MAIN_COLUMNS = (
    *("n_complete", "n_red", "loss_usd", "loss_structural_usd"),
    *("casualties_day_4", "casualties_night_4", "displaced_households"),
)
_OF_STEPS = (
    *("p_slight", "p_moderate", "p_extensive", "p_complete"),
    *("n_slight", "n_moderate", "n_extensive", "n_yellow", "pga_g"),
)


def with_sequence(results: RegionResults, earthquakes: Sequence[Earthquake]) -> RegionResults:
    """Move the totals that stand beside the last state to `sequence`. Their main columns also stay."""
    total, steps = results.total, [after_step(number + 1) for number in range(len(earthquakes))]
    beside = {
        prefix: found
        for prefix in (*steps, UNWEAKENED, SAME_BUILDINGS)
        if (found := {name.removeprefix(prefix): total[name] for name in total if name.startswith(prefix)})
    }
    named = {
        step: {"earthquake": each.name, "magnitude": each.magnitude}
        for step, each in zip(steps, earthquakes, strict=True)
    }
    # The steps' shares stand among the rows' own results too, and so come first in the totals.
    order = ["case", "earthquake", "magnitude", *(name for name in total if name in beside[steps[0]])]
    rows = [
        {"case": prefix.removesuffix("_"), **named.get(prefix, {}), **of} for prefix, of in beside.items()
    ]
    main = [
        name
        for name in _MAIN_COLUMNS
        if name in total and (name, "loss_usd" in total) != ("loss_structural_usd", True)
    ]
    kept = {prefix + name for prefix in steps for name in (*main, *_OF_STEPS)} | {
        SAME_BUILDINGS + name for name in main
    }
    minor = [prefix + name for prefix, of in beside.items() for name in of if prefix + name not in kept]

    def trimmed(table: pd.DataFrame | None) -> pd.DataFrame | None:
        if table is None:
            return None
        added = {
            WEAKENING + name: table[name] - table[UNWEAKENED + name] for name in main if UNWEAKENED in beside
        }
        return pd.concat([table.drop(columns=minor), pd.DataFrame(added)], axis=1)

    return replace(
        results,
        sequence=SequenceResults(tuple(earthquakes), pd.DataFrame(rows).reindex(columns=order)),
        total=pd.DataFrame(trimmed(pd.DataFrame([total]))).iloc[0].to_dict(),
        tracts=trimmed(results.tracts),
        counties=trimmed(results.counties),
        states=trimmed(results.states),
    )
