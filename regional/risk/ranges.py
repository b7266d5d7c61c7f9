"""From the sums in each field to the range of each consequence in tracts, counties and the region."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from inventory.tracts.counties import STATE_DIGITS
from reelfoot_core.arrays import Floats
from regional.risk.fields import (
    FIELDS_BY_COUNTY,
    FIELDS_BY_TRACT,
    FieldAssessment,
    county_numbers,
    summed_by,
)
from regional.sums.grouping import RegionSums
from regional.sums.region_results import RegionResults

_PERCENTILES = {"p05": 5, "p50": 50, "p95": 95}
STATISTICS = ("mean", "std", *_PERCENTILES)
#: With fewer fields, under five of them lie beyond each outer percentile.
_FEW_FIELDS = 100


def statistic_column(column: str, statistic: str) -> str:
    """Such as `loss_p95_usd`, `loss_structural_mean_usd` or `displaced_households_p05`."""
    return f"{column.removesuffix('_usd')}_{statistic}{'_usd' * column.endswith('_usd')}"


def with_ranges(results: RegionResults, sampled: FieldAssessment, sums: RegionSums) -> RegionResults:
    """A larger area's range is that of its sums in each field."""
    columns, county = sampled.columns, county_numbers(sampled.tracts)
    of_counties = np.stack(list(sums.totals(FIELDS_BY_COUNTY, county.max() + 1).values()), axis=1)
    of_region = summed_by(of_counties, np.zeros(len(of_counties), np.int64), 1)
    if sampled.field_count < _FEW_FIELDS:
        results.notes.warn(
            f"With fewer than {_FEW_FIELDS} sampled fields, the percentiles are rough", weight=0.02
        )

    def shown_of(values: Floats) -> dict[str, Floats]:
        return _shown({name: values[:, columns.index(name)] for name in sampled.tract_columns})

    counties, states, areas, values = results.counties, results.states, [""], of_region
    if counties is not None and states is not None:
        areas, values = ["", *counties["county"]], np.concatenate([of_region, of_counties])
        counties = counties.assign(**shown_of(of_counties))
        state = pd.factorize(counties["county"].str[:STATE_DIGITS])[0]
        states = states.assign(**shown_of(summed_by(of_counties, state, len(states))))
    ranges = {"county": np.repeat(areas, len(columns)), "measure": np.tile(columns, len(areas))}
    by_field = dict(zip(columns, of_region[0], strict=True))
    return replace(
        results,
        tracts=results.tracts.assign(**_shown(sums.totals(FIELDS_BY_TRACT, len(county)))),
        counties=counties,
        states=states,
        total=results.total | {name: float(of[0]) for name, of in shown_of(of_region).items()},
        loss_by_field=pd.DataFrame({"field": sampled.field_ids, **by_field}),
        ranges=pd.DataFrame(ranges | {name: of.ravel() for name, of in _statistics(values).items()}),
    )


def _shown(by_column: Mapping[str, Floats]) -> dict[str, Floats]:
    """Every statistic of the loss, which comes first, and the outer percentiles of the others."""
    return {
        statistic_column(name, statistic): of_areas
        for number, (name, values) in enumerate(by_column.items())
        for statistic, of_areas in _statistics(values).items()
        if number == 0 or statistic in ("p05", "p95")
    }


def _statistics(values: Floats) -> dict[str, Floats]:
    # numpy sorts several times as fast as it selects from unsorted values.
    percentiles = np.percentile(np.sort(values), list(_PERCENTILES.values()), axis=-1, overwrite_input=True)
    return dict(
        zip(STATISTICS, (values.mean(axis=-1), values.std(axis=-1, ddof=1), *percentiles), strict=True)
    )
