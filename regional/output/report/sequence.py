"""A sequence in the report: the region after each earthquake, and what its assumptions are worth."""

from collections.abc import Mapping
from typing import Any

from reelfoot_core.measures import DAMAGE_STATES
from regional.output.dictionary import column
from regional.output.report.breakdowns import Breakdown, Group
from regional.sums.region_results import RegionResults
from regional.sums.row_results import SAME_BUILDINGS, UNWEAKENED

_SHOWN = ("n_complete", "n_red", "loss_usd", "casualties_night_4")
_CASES = {
    UNWEAKENED: ("Without weakening", "a damaged building is as strong as it was"),
    SAME_BUILDINGS: ("With the same buildings", "one that has stood is likelier to stand again"),
}


def sequence(results: RegionResults) -> Mapping[str, Any] | None:
    if results.sequence is None:
        return None
    table, earthquakes = results.sequence.table, results.sequence.earthquakes
    shown = [column(name) for name in _SHOWN if name in table]
    if "loss_usd" not in table and "loss_structural_usd" in table:
        shown.append(column("loss_structural_usd"))

    def group(label: str, remark: str, totals: Mapping[str, float]) -> Group:
        shares = [(state, totals[f"p_{state}"]) for state in DAMAGE_STATES]
        return Group(label, remark, [each.written(totals[each.name]) for each in shown], shares)

    rows = table.to_dict("records")
    steps = [
        group(f"{number}{f'. M {each.magnitude:g}' if each.magnitude else ''}", each.name, row)
        for number, (each, row) in enumerate(zip(earthquakes, rows, strict=False), 1)
    ]
    others = [group(*_CASES[f"{row['case']}_"], row) for row in rows[len(steps) :]]
    return {
        "steps": Breakdown(column("earthquake"), shown, steps),
        "cases": Breakdown(column("case"), shown, [group("This run", "", results.total), *others]),
    }
