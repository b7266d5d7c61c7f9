"""The report's sections on essential facilities and on retrofit, and their sentences on its first screen."""

import base64
from collections.abc import Iterator, Sequence

import pandas as pd

from regional.facilities.lists import DEFAULT_TYPE
from regional.output.dictionary import column
from regional.output.names import county_labels, tract_labels
from regional.output.report.breakdowns import type_descriptions
from regional.output.studies import FACILITY_MAP, RETROFIT_MAP, SPENDING_CURVE
from regional.retrofit.benefits import PROPERTY_RATIO, RATIO
from regional.sums.models import model_label
from regional.sums.region_results import RegionResults
from regional.sums.row_results import HAZUS
from regional.sums.studies import RetrofitResults

_MOST_ROWS = 12
_PER_DOLLAR = ("benefit_per_dollar", "benefit_per_dollar_without_casualties")
_SUMS = (
    *("facilities", "n_damaged", "n_working_day_1", "n_working_day_7", "n_working_day_30"),
    *("n_damaged_in_period", "annual_days_closed", "beds", "beds_day_1", "beds_day_30"),
)
_OF_ONE = (
    "beds",
    "days_closed",
    "functional_day_1",
    "functional_day_30",
    "p_moderate_in_period",
    "annual_days_closed",
)


def facilities(results: RegionResults) -> dict[str, object] | None:
    if not (found := results.facilities):
        return None
    each, kinds = found.facilities, found.by_kind.assign(model=found.by_kind["model"].map(model_label))
    closed = "days_closed" if "days_closed" in each else "annual_days_closed"
    worst = each.nlargest(_MOST_ROWS, closed)
    is_default = worst["type_source"] == DEFAULT_TYPE
    worst = worst.assign(
        name=worst["name"].fillna(worst["id"]),
        building_type=worst["building_type"].mask(is_default, worst["building_type"] + " (default)"),
        **({"county": worst["county"].map(county_labels(results))} if "county" in worst else {}),
    )
    tables = {"By kind": _shown(kinds, ["kind", "model", *_SUMS])}
    if found.by_county is not None and found.by_county["county"].nunique() > 1:
        counties = found.by_county.nlargest(
            _MOST_ROWS, "n_damaged" if "n_damaged" in kinds else "n_damaged_in_period"
        )
        tables["The counties with the most damaged"] = _shown(counties, ["name", "kind", *_SUMS])
    tables["Those that would be closed longest"] = _shown(
        worst, ["name", "kind", "county", "building_type", *_OF_ONE]
    )
    return {
        "title": "Essential facilities",
        "warnings": list(filter(None, [_default_types(each)])),
        "note": "Damaged means moderate structural damage or worse. "
        "Any damage closes a facility on the first day. "
        "Equipment, staff, water and power are not counted, and none of this is "
        "added to the region's totals. facilities.csv lists every one.",
        "pictures": _pictures(results, {FACILITY_MAP: "Map of the facilities"}),
        "tables": tables,
    }


def retrofit(results: RegionResults) -> dict[str, object] | None:
    if not (found := results.retrofit):
        return None
    prefix, programmes = found.prefix, found.by_model(results.method)
    programmes["model"] = programmes["model"].map(model_label)
    returns = [RATIO, PROPERTY_RATIO] if prefix else [*_PER_DOLLAR, "break_even_years"]
    avoided = [prefix + name for name in ("loss_avoided_usd", "deaths_avoided", "benefit_usd")]
    tables = {
        "Each programme as a whole": _shown(
            programmes, ["name", "model", "buildings", "cost_usd", *avoided, *returns]
        )
    }
    if found.programmes["cost_low_usd"].notna().any():
        ranges = ["name", "cost_low_usd", "cost_usd", "cost_high_usd", f"{RATIO}_high", f"{RATIO}_low"]
        tables["If the work costs less or more"] = _shown(
            found.programmes.dropna(subset="cost_low_usd"), ranges
        )
    if len(bought := found.bought()):
        caption = f"What {column('cost_usd').written(found.budget_usd or 0)} buys, spent on the best first"
        tables[caption] = bought.assign(model=bought["model"].map(model_label))
    places, types = (
        dict(zip(results.tracts["geoid"], tract_labels(results), strict=True)),
        type_descriptions(),
    )
    for model, ranked in found.priorities.groupby("model", sort=False):
        is_whole = ranked["buildings"] >= 1 - 1e-9
        first = (ranked[is_whole] if is_whole.any() else ranked).head(_MOST_ROWS)
        first = first.assign(
            geoid=first["geoid"].map(places),
            building_type=first["building_type"].map(lambda name: types.get(name, name)),
        )
        names = ["geoid", *["name"] * (len(found.programmes) > 1), "id", "building_type", "design_level"]
        caption = f"Where to spend first: {model_label(str(model))}"
        tables[caption] = _shown(first, [*names, "buildings", "cost_usd", *_PER_DOLLAR])
    return {
        "title": "Retrofit",
        "warnings": [
            "This screens candidates, and is no grant application. "
            "That needs an engineer's study of each "
            "building, a real estimate of cost, and FEMA's own toolkit.",
            *(note for note in results.notes if note.kind == "warning" and "retrofit" in note.text.lower()),
        ],
        "note": "The benefit is the repairs, contents, income and casualties that are avoided. "
        f"{found.terms}. "
        + (
            "A ratio of 1 or more pays."
            if prefix
            else "One earthquake gives no benefit-cost ratio: that needs annual risk."
        )
        + " Where the inventory does not give the type, numbers of buildings are expected ones. "
        "The lists here pass over candidates of under one building; retrofit_priorities.csv has them all.",
        "pictures": _pictures(
            results,
            {SPENDING_CURVE: "Benefit against spending", RETROFIT_MAP: "Map of the benefit for a dollar"},
        ),
        "tables": tables,
    }


def study_story(results: RegionResults) -> dict[str, str]:
    parts = {"Facilities": _of_facilities(results), "Retrofit": _of_retrofit(results.retrofit)}
    return {question: text for question, sentences in parts.items() if (text := " ".join(sentences))}


def _of_facilities(results: RegionResults) -> Iterator[str]:
    if not results.facilities:
        return
    for kind, of_models in results.facilities.by_kind.groupby("kind", sort=False):
        count = float(of_models["facilities"].iloc[0])
        nouns = (
            "other facilities" if kind == "other" else f"{str(kind).replace('_', ' ')}{'s' * (count != 1)}"
        )
        if "n_damaged" in of_models:
            damaged, working = (_spread(of_models[name], name) for name in ("n_damaged", "n_working_day_1"))
            yield (
                f"Of {count:,.0f} {nouns}, {damaged} would be damaged, and "
                f"{working} working on the first day."
            )
        else:
            damaged = _spread(of_models["n_damaged_in_period"], "n_damaged")
            yield f"Of {count:,.0f} {nouns}, {damaged} would be damaged within {results.described['Period']}."
    if _default_types(results.facilities.facilities):
        yield "That rests on a default type, weak masonry, for those whose type is not known."


def _of_retrofit(found: RetrofitResults | None) -> Iterator[str]:
    if not found:
        return
    for programme in found.programmes[found.programmes["buildings"] > 0].head(3).to_dict("records"):

        def spread(name: str, of: dict[str, float] = programme) -> str:
            return _spread(pd.Series([of[name], of.get(HAZUS + name)], dtype=float), name)

        opening = f"The programme '{programme['name']}' strengthens {spread('buildings')} buildings"
        opening += f" for {spread('cost_usd')}"
        if found.prefix:
            yield (
                f"{opening}. A dollar returns {spread(RATIO)} with casualties, and "
                f"{spread(PROPERTY_RATIO)} without."
            )
        else:
            deaths = "" if pd.isna(programme["deaths_avoided"]) else f" and {spread('deaths_avoided')} deaths"
            yield f"{opening}, and would avoid {spread('loss_avoided_usd')} of repairs{deaths}."
    if found.prefix and len(ranked := found.priorities):
        paying = ranked["cost_usd"].where(ranked["benefit_per_dollar"] >= 1, 0).groupby(ranked["model"]).sum()
        yield (
            f"The work that pays for itself costs {_spread(paying, 'cost_usd')}."
            if paying.any()
            else "No candidate pays for itself."
        )
    if len(bought := found.bought()):
        condition = "" if found.prefix else ", but only if this earthquake strikes"
        returned = _spread(bought["benefit_per_dollar"], "benefit_per_dollar")
        yield f"Spent on the best candidates, a dollar of the budget returns {returned}{condition}."


def _spread(by_model: pd.Series, name: str) -> str:
    return column(name).spread(by_model.dropna())


def _default_types(each: pd.DataFrame) -> str:
    if not (count := (each["type_source"] == DEFAULT_TYPE).sum()):
        return ""
    return (
        f"For {count:,} of these {len(each):,} facilities the structural type is not known, and FEMA's "
        "default, low-rise masonry, stood in. Their figures show where the shaking is strong, and not which "
        "building is weak."
    )


def _shown(table: pd.DataFrame, names: Sequence[str]) -> pd.DataFrame:
    """Those of these columns that have any value."""
    if "kind" in table:
        table = table.assign(kind=table["kind"].str.replace("_", " ").str.capitalize())
    return table[[name for name in names if name in table and table[name].notna().any()]]


def _pictures(results: RegionResults, described: dict[str, str]) -> dict[str, str]:
    """Each picture's content in base 64, by its description."""
    drawn = (name for name in described if name in results.pictures)
    return {described[name]: base64.b64encode(results.pictures[name]).decode() for name in drawn}
