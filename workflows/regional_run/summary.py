"""What a person reads when a run ends."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from reelfoot_core.csv_writer import write_csv
from reelfoot_core.measures import DAMAGE_STATES, LIMIT_STATES
from regional.damage.class_tags import TAG_COUNTS
from regional.output.dictionary import column, years_between
from regional.output.names import tract_labels
from regional.risk.events.exceedance import RETURN_PERIOD
from regional.risk.ranges import statistic_column
from regional.sums.models import model_label
from regional.sums.region_results import Counts, RegionResults
from regional.sums.row_results import ANNUAL, at_return_period
from workflows.regional_run.partitions.rejects import commonest_reasons
from workflows.terminal import say, show_notes, show_table

EVENTS = "events.csv"
_WORST_TRACTS = 5
_CONSEQUENCES = {
    "replacement_cost_usd": "Replacement cost of the buildings",
    "loss_usd": "Repair cost",
    "loss_structural_usd": "Repair cost of structures",
    "loss_ratio": "Repair cost as a share of replacement cost",
    "contents_loss_usd": "Loss of contents",
    "direct_loss_usd": "Direct economic loss, with lost income",
    "n_complete": "Ruined buildings",
    "n_collapse": "Collapsed buildings",
    "n_yellow": "Yellow tags",
    "n_red": "Red tags",
    "casualties_day_4": "Deaths, by day",
    "casualties_night_4": "Deaths, by night",
    "displaced_households": "Displaced households",
    "shelter_people": "People seeking shelter",
}
_OF_FACILITIES = {
    "facilities": "Number",
    "n_default_type": "Of default type",
    "n_damaged": "Damaged",
    "n_damaged_in_period": "Damaged in the period",
    "n_working_day_1": "Work on day 1",
    "beds": "Beds",
    "beds_day_1": "On day 1",
}
_OF_RETROFITS = {
    "buildings": "Buildings",
    "cost_usd": "Cost",
    "loss_avoided_usd": "Repairs",
    "deaths_avoided": "Deaths",
    "benefit_per_dollar": "Benefit per dollar",
    "benefit_per_dollar_without_casualties": "Without casualties",
    "benefit_cost_ratio": "Benefit/cost",
    "benefit_cost_ratio_without_casualties": "Without casualties",
}
_OF_STEPS = {
    "magnitude": "M",
    "n_extensive": "Extensive",
    "n_complete": "Ruined",
    "loss_usd": "Repair cost",
    "casualties_night_4": "Deaths, by night",
}
_LEADING = {"loss_usd": "to repair", "n_complete": "buildings ruined", "casualties_day_4": "deaths by day"}
_STATISTICS = {"p05": "5th percentile", "p50": "Median", "mean": "Mean", "p95": "95th percentile"}


def write_events_table(results: Mapping[str, RegionResults], path: Path) -> None:
    """The whole region's figures under each hazard of a run."""
    write_csv(pd.DataFrame([{"hazard": name, **of_event.total} for name, of_event in results.items()]), path)


def show_summary(results: Mapping[str, RegionResults], out: Path) -> None:
    for of_event in results.values():
        show_inputs(of_event.title, of_event.described)
        show_counts(of_event.counts, "assessed")
        _show_lead(of_event)
        if "rate_slight" in of_event.total:
            _show_annual_risk(of_event)
            _show_events(of_event)
        else:
            _show_consequences("Expected consequences", of_event)
            _show_sequence(of_event)
            _show_ranges(of_event)
            _show_damage(of_event)
        _show_studies(of_event)
        show_notes(of_event.notes)
    say(f"\nResults are in {out}")


def show_inputs(title: str, described: Mapping[str, str]) -> None:
    say(f"\n{title}\n{'=' * len(title)}")
    for subject, description in described.items():
        say(f"{subject + ':':<10} {description}")


def show_counts(counts: Counts, fate: str) -> None:
    figures = (counts.buildings_read, counts.buildings_assessed, counts.buildings_rejected)
    read, assessed, rejected = (f"{round(figure, 2):,.12g}" for figure in figures)
    say(f"\n{read} buildings read: {assessed} {fate}, {rejected} rejected")
    for reason in commonest_reasons(counts):
        say(f"  - {reason}")


def _show_damage(results: RegionResults) -> None:
    total, tracts = (
        results.total,
        results.tracts.assign(label=tract_labels(results)).dropna(subset="buildings"),
    )
    show_table(
        f"Expected structural damage in {len(tracts):,} tracts",
        ("State", "Buildings", "Share"),
        [(s.capitalize(), f"{total[f'n_{s}']:,.1f}", f"{total[f'p_{s}']:.1%}") for s in DAMAGE_STATES],
    )
    severe = tracts.assign(severe=tracts["n_extensive"] + tracts["n_complete"]).nlargest(
        _WORST_TRACTS, "severe"
    )
    show_table(
        "Tracts with the most extensive or complete damage",
        ("Tract", "Buildings", "Extensive or complete"),
        [(row.label, f"{row.buildings:,.0f}", f"{row.severe:,.1f}") for row in severe.itertuples()],
    )


def _show_lead(results: RegionResults) -> None:
    """Where two models ran, neither's number stands alone."""
    if results.models is None or len(results.models) < 2:
        return
    prefix, spans = ANNUAL * ("rate_slight" in results.total), []
    for name, noun in _LEADING.items():
        if (values := results.models.get(prefix + name)) is not None and values.notna().all():
            ends = dict.fromkeys(
                column(prefix + name).written_exactly(float(f"{v:.2g}")) for v in sorted(values)
            )
            spans.append(f"{' to '.join(ends)} {noun}")
    say(f"\n{'In an average year' if prefix else 'Expected'}, by model: {'; '.join(spans)}")


def _show_consequences(title: str, results: RegionResults, prefix: str = "") -> None:
    models = pd.DataFrame([results.total]) if results.models is None else results.models
    tagged = sum(results.total.get(name, 0) for name in TAG_COUNTS)
    partly = ", of the buildings with tag curves" * (tagged < (1 - 1e-9) * results.total["buildings"])
    rows = [
        (label + partly * (name in TAG_COUNTS), *map(column(prefix + name).written, models[prefix + name]))
        for name, label in _CONSEQUENCES.items()
        if prefix + name in models and models[prefix + name].notna().any()
    ]
    if rows:
        names = [model_label(name) for name in models["model"]] if len(models) > 1 else ["Region"]
        show_table(title, ("", *names), rows)


def _show_sequence(results: RegionResults) -> None:
    if results.sequence:
        table = results.sequence.table.assign(model=results.method)
        table["case"] = table["case"].str.replace("step", "after earthquake ").str.capitalize()
        _show_rows("The sequence. Deaths are in each earthquake, or in all", table, "case", _OF_STEPS)


def _show_studies(results: RegionResults) -> None:
    if results.facilities:
        _show_rows("Essential facilities", results.facilities.by_kind, "kind", _OF_FACILITIES)
    if retrofit := results.retrofit:
        headings = {
            retrofit.prefix * ("avoided" in name) + name: text for name, text in _OF_RETROFITS.items()
        }
        title = "Retrofit: avoided " + ("in an average year" if retrofit.prefix else "in this earthquake")
        best = retrofit.bought().assign(name="The budget, best first")
        best = (
            best.rename(columns=lambda name: name.replace("per_dollar", "cost_ratio"))
            if retrofit.prefix
            else best
        )
        _show_rows(title, pd.concat([retrofit.by_model(results.method), best]), "name", headings)


def _show_rows(title: str, table: pd.DataFrame, label: str, headings: Mapping[str, str]) -> None:
    names = [name for name in headings if name in table and table[name].notna().any()]
    has_models = table["model"].nunique() > 1
    rows = [
        (
            row[label].replace("_", " ") + f" ({model_label(row['model'])})" * has_models,
            *(column(name).written(row[name]) for name in names),
        )
        for row in table.to_dict("records")
    ]
    show_table(title, ("", *(headings[name] for name in names)), rows)


def _show_ranges(results: RegionResults) -> None:
    if results.ranges is None or results.loss_by_field is None:
        return
    of_region = results.ranges[results.ranges["county"] == ""].set_index("measure")
    rows = [
        (label, *(column(name).written(of_region.loc[name, statistic]) for statistic in _STATISTICS))
        for name, label in _CONSEQUENCES.items()
        if name in of_region.index
    ]
    title = f"Scatter of shaking, in {len(results.loss_by_field):,} sampled fields"
    show_table(title, ("", *_STATISTICS.values()), rows)


def _show_events(results: RegionResults) -> None:
    if (events := results.events) is None:
        return
    loss, curve = column(events.loss), events.exceedance.set_index(RETURN_PERIOD)
    limits = [name for name in (statistic_column(loss.name, end) for end in ("low", "high")) if name in curve]
    others = [name for name in _LEADING if name in curve and name != loss.name]
    rows = [
        (
            f"{years:,} years",
            loss.written(row[loss.name]),
            *([" to ".join(map(loss.written, row[limits]))] if limits else []),
            *(column(name).written(row[name]) for name in others),
        )
        for years, row in curve.iterrows()
        if at_return_period(loss.name, years) in results.total
    ]
    headings = (
        "Once in",
        "Repair cost",
        *(["95% sampling range"] if limits else []),
        *map(_CONSEQUENCES.get, others),
    )
    show_table(f"Reached by one of {len(events.events):,} events", list(map(str, headings)), rows)
    rows = [
        (
            source,
            loss.written(usd) + (f" ± {loss.written(error_usd)}" if events.years else ""),
            f"{share:.1%}",
        )
        for source, usd, error_usd, share in events.sources[
            ["source", ANNUAL + loss.name, "standard_error_usd", "share"]
        ].to_numpy()
    ]
    show_table(
        "Annual repair cost in these events" + ", with its standard error" * bool(events.years),
        ("Source", "A year", "Share"),
        rows,
    )


def _show_annual_risk(results: RegionResults) -> None:
    total = results.total
    rates = {state: total[f"rate_{state}"] for state in LIMIT_STATES}
    show_table(
        f"Structural damage of the average building in {results.tracts['buildings'].count():,} tracts",
        ("At least", "Annual rate", "Once in (years)", "Chance in the period"),
        [
            (
                state.capitalize(),
                f"{rate:.2e}",
                years_between(rate),
                f"{total[f'p_{state}_in_period']:.2%}",
            )
            for state, rate in rates.items()
        ],
    )
    _show_consequences("Average annual consequences", results, ANNUAL)
