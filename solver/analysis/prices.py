"""Prices as a planner uses them: by trip, by distance, by time of day, by origin and from zone to zone."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np

from solver.analysis.indicators import headline
from solver.analysis.itinerary import direct_metres, once_a_result, trip_facts
from solver.analysis.wording import METRES, Unit, money
from solver.model.network import Flags, Floats, Ints
from solver.model.result import Result, relative_gap

Key = TypeVar("Key", bound=Hashable)

MEANING = (
    "A trip's price is what the fleet would give up, at the margin, to serve it. It is low where the trip shares a "
    "ride or fills a vehicle that would run empty, and high where seats, vehicles or roads are scarce. It is a cost "
    "signal, not a fare."
)
# The price of a trip that no vehicle could make says only how large the penalty is.
_IMPOSSIBLE = {"no_road", "too_tight", "no_vehicle", "not_allowed", "seats", "shift", "other_trip"}
_LOOSE_GAP = 0.05
_BAND_WIDTHS = (0.5, 1, 2, 5, 10, 20, 50, 100)


@dataclass(frozen=True, eq=False)
class TripPrices:
    """Arrays by trip."""

    price: Floats
    served: Flags
    possible: Flags  # served, or not known to be beyond every vehicle
    time: Ints  # the pickup, or when it is wanted
    metres: Floats  # by the quickest road; NaN where there is none
    cost_alone: Floats  # of the direct ride and its two stops at the driving rate; NaN likewise

    def per_unit(self, unit: Unit) -> Floats:
        return self.price / np.where(self.metres > 0, self.metres / METRES[unit], np.nan)


class PriceGroup(NamedTuple):
    """The possible trips that have something in common."""

    trips: int
    trips_served: int
    mean_price: float
    mean_price_served: float | None
    price_per_unit: float | None  # their prices over their direct distance
    mean_cost_alone: float
    revenue: float  # the prices of those served


def group_titles(unit: Unit) -> tuple[str, ...]:
    """For the fields of a PriceGroup."""
    return "Trips", "Served", "Mean price", "Of those served", f"Per {unit}", "Riding alone", "Brings in"


class OriginPrices(NamedTuple):
    nodes: Ints
    mean_price: Floats
    trips: Ints


@once_a_result
def trip_prices(result: Result) -> TripPrices:
    trips, settings, facts = result.demand.trips, result.scenario.settings, trip_facts(result)
    direct_s = np.array([trip.direct_s for trip in trips], float)
    wanted = [
        max(trip.pickup_earliest, trip.dropoff_latest - (trip.direct_s or 0) - settings.stop_s)
        if trip.leave is None
        else trip.leave
        for trip in trips
    ]
    metres = direct_metres(result)
    return TripPrices(
        price=result.prices,
        served=facts.served,
        possible=_possible(result),
        time=np.where(facts.served, facts.pickup, np.maximum(0, np.array(wanted, np.int64))),
        metres=np.where(np.isfinite(metres), metres, np.nan),
        cost_alone=(direct_s + 2 * settings.stop_s) * settings.driving_per_hour / 3600,
    )


def origin_prices(result: Result) -> OriginPrices:
    """The mean price of the possible trips that begin at each node."""
    possible = _possible(result)
    origins = np.array([trip.origin for trip in result.demand.trips], np.int64)[possible]
    nodes, group, trips = np.unique(origins, return_inverse=True, return_counts=True)
    return OriginPrices(nodes, np.bincount(group, result.prices[possible], len(nodes)) / trips, trips)


def usual_period_s(result: Result) -> int:
    """Quarter hours for a peak, and hours for a day."""
    hours = (result.scenario.settings.end - result.scenario.settings.start) / 3600
    return 900 if hours <= 3 else 1800 if hours <= 6 else 3600


def by_period(result: Result, period_s: int, unit: Unit) -> dict[int, PriceGroup]:
    """By the start of the period, counted from midnight, in which the trip begins."""
    return _grouped(result, _period_starts(result, period_s), unit)


def by_distance(result: Result, unit: Unit) -> dict[tuple[float, float], PriceGroup]:
    """By bands of direct distance, about ten of them."""
    distance = np.nan_to_num(trip_prices(result).metres) / METRES[unit]
    width = next((width for width in _BAND_WIDTHS if distance.max(initial=0) < 12 * width), _BAND_WIDTHS[-1])
    lows = (np.floor(distance / width + 1e-9) * width).tolist()
    return _grouped(result, [(low, low + width) for low in lows], unit)


def by_zone(
    result: Result, period_s: int, unit: Unit, zone_of: Sequence[str] | None = None
) -> dict[tuple[str, str, int], PriceGroup]:
    """By origin zone, destination zone and period. `zone_of` is by node; by default the network's, or else the node."""
    network = result.scenario.network
    zones = zone_of or (network.node_zones if any(network.node_zones) else network.node_ids)
    starts = _period_starts(result, period_s)
    keys = [
        (zones[t.origin], zones[t.destination], start) for t, start in zip(result.demand.trips, starts, strict=True)
    ]
    return _grouped(result, keys, unit)


def caveat(result: Result) -> str:
    """Why these prices are estimates; empty where they are not."""
    if not result.prices_exact:
        return "These prices are estimates: the problem was too large to search every route of a vehicle."
    if result.status == "stopped":
        return "These prices are estimates: the solve was stopped, perhaps before they had settled."
    gap = relative_gap(result.objective, result.lower_bound, result.operating_cost + result.penalty)
    if gap is None or gap > _LOOSE_GAP:
        return "These prices are estimates: the bound that they prove is well below the plan's objective."
    return ""


def recovery(result: Result) -> str:
    """What the prices would bring in, against the operating cost."""
    figures = headline(result)
    if not figures["trips_served"]:
        return "No trip is served, so the prices would bring in nothing."
    text, share = f"Prices would bring in {money(figures['revenue'] or 0)}", figures["cost_recovery"]
    if share is None:
        return f"{text}, and the fleet costs nothing."
    part = f"{share:.0%} of" if share < 2 else f"{share:,.1f} times"
    return f"{text}, {part} the {money(result.operating_cost)} operating cost."


def scarcity(result: Result) -> str:
    """Why prices may lie far above costs; empty where nobody is unserved."""
    text = "While people go unserved, prices also carry the penalty of those whom a trip displaces."
    return text if result.penalty else ""


def _possible(result: Result) -> Flags:
    possible = np.array([trip.direct_s is not None for trip in result.demand.trips], bool)
    possible[[trip for trip, reason in result.trip_reasons.items() if reason.code in _IMPOSSIBLE]] = False
    return possible


def _period_starts(result: Result, period_s: int) -> list[int]:
    return (trip_prices(result).time // period_s * period_s).tolist()


def _grouped(result: Result, keys: Iterable[Key], unit: Unit) -> dict[Key, PriceGroup]:
    prices = trip_prices(result)
    kept = [key for key, possible in zip(keys, prices.possible.tolist(), strict=True) if possible]
    place = {key: number for number, key in enumerate(sorted(set(kept)))}  # type: ignore[type-var]
    group = np.array([place[key] for key in kept], np.int64)
    columns = (
        prices.possible,
        prices.served,
        prices.price,
        prices.price * prices.served,
        prices.metres,
        prices.cost_alone,
    )
    totals = (np.bincount(group, column[prices.possible], len(place)).tolist() for column in columns)
    return {
        key: PriceGroup(
            int(trips),
            int(served),
            price / trips,
            revenue / served if served else None,
            price / metres * METRES[unit] if metres else None,
            alone / trips,
            revenue,
        )
        for key, trips, served, price, revenue, metres, alone in zip(place, *totals, strict=True)
    }
