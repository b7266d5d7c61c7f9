"""The report's sections, in order.

To add one, give it a line in `SECTIONS`. Its function returns the names that its template,
`assets/sections/<id>.html`, uses beside `results`; or None, where a run has nothing for it.
`_study` and the template `study` serve one of a note, tables and pictures.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd

from regional.output.dictionary import EMPTY, Column, column
from regional.output.report import answer, breakdowns, exceedance, sequence, studies
from regional.output.report.levels import LEVELS, Level
from regional.sums.region_results import RegionResults

_MOST_REASONS_LISTED = 12
_NOTE_HEADINGS = {"warning": "Warnings", "repair": "Repaired", "assumption": "Assumed"}

Content = Mapping[str, Any] | None


@dataclass(frozen=True)
class Section:
    """`label` stands in the navigation."""

    id: str
    label: str
    content: Callable[[RegionResults], Content]
    template: str | None = None


def _study(content_of: Callable[[RegionResults], dict[str, Any] | None], results: RegionResults) -> Content:
    if (content := content_of(results)) is None:
        return None
    return content | {
        "tables": {caption: written_table(table) for caption, table in content["tables"].items()}
    }


def written_table(table: pd.DataFrame) -> tuple[list[Column], list[list[str]]]:
    """What the macro `plain_table` shows."""
    columns = [column(name) for name in table]

    def cell(of: Column, value: Any) -> str:
        return EMPTY if pd.isna(value) else value if isinstance(value, str) else of.written(value)

    return columns, [list(map(cell, columns, row)) for row in table.itertuples(index=False)]


def _areas(level: Level, results: RegionResults) -> Content:
    if (table := level.table(results)) is None:
        return None
    return {"level": level, "assessed": table["buildings"].count(), "listed": len(table)}


def _basis(results: RegionResults) -> Content:
    reasons = results.counts.rows_by_reason.most_common(_MOST_REASONS_LISTED)
    if others := results.counts.rows_rejected - sum(rows for _, rows in reasons):
        reasons.append(("Other reasons", others))
    notes = {title: [n for n in results.notes if n.kind == kind] for kind, title in _NOTE_HEADINGS.items()}
    return {"reasons": reasons, "notes": notes}


SECTIONS = (
    Section("summary", "Summary", answer.summary),
    Section("exceedance", "How often", exceedance.exceedance),
    Section("sequence", "Sequence", sequence.sequence),
    Section("map", "Map", lambda _: {}),
    *(Section(level.plural, level.plural.capitalize(), partial(_areas, level), "areas") for level in LEVELS),
    Section("facilities", "Facilities", partial(_study, studies.facilities), "study"),
    Section("retrofit", "Retrofit", partial(_study, studies.retrofit), "study"),
    Section("classes", "Classes", lambda results: {"breakdowns": breakdowns.breakdown_tables(results)}),
    Section("fragility", "Fragility", lambda results: {} if results.fragility else None),
    Section("basis", "Assumptions", _basis),
    Section("figures", "All figures", answer.region_totals),
)
