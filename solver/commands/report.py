"""`agentplus report`: a run's indicators, prices and reasons, in the terminal and as files."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

from solver.commands.console import printable, progress_bar, show_problems
from solver.commands.printing import print_table
from solver.model.problems import InputError, Problem

if TYPE_CHECKING:
    from solver.analysis.wording import Unit
    from solver.model.result import Result

_REASONS_SHOWN = 10


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "report",
        help="show a run's indicators, prices and reasons, and write a report",
        description="Show a run's indicators, its prices, and who is left out and why.",
    )
    parser.add_argument("results", metavar="RESULTS", help="a results folder")
    parser.add_argument("--out", metavar="FILE", help="write the HTML report to this file")
    parser.add_argument("--why", metavar="ID", help="only say why this person or trip is or is not served")
    parser.add_argument("--units", choices=("km", "mi"), default="km", help="for distances (default: km)")
    prices = parser.add_argument_group("prices by origin zone, destination zone and period")
    prices.add_argument("--zone-prices", metavar="FILE", help="write them to this CSV file")
    prices.add_argument("--zones", metavar="FILE", help="a polygon layer (default: the network's zone_id, or nodes)")
    prices.add_argument("--zone-field", metavar="NAME", help="the layer's field of zone ids")
    prices.add_argument("--period", type=int, metavar="MIN", help="minutes in a period (default: by the horizon)")
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> int:
    from solver.analysis.exports import write_zone_prices
    from solver.analysis.prices import usual_period_s
    from solver.analysis.report import write_report
    from solver.analysis.zones import zones_of_nodes
    from solver.exporting import read_results

    if arguments.period is not None and not 1 <= arguments.period <= 1440:
        raise InputError(Problem("A period lasts from 1 to 1,440 minutes.", "Give one such as 60.", table="--period"))
    if arguments.zones and not arguments.zone_prices:
        raise InputError(Problem("Zones are for prices by zone.", "Add --zone-prices FILE.", table="--zones"))
    with progress_bar() as report:
        result = read_results(arguments.results, progress=report)
    period_s = arguments.period * 60 if arguments.period else usual_period_s(result)
    written = []
    if arguments.zone_prices:
        zones = None
        if arguments.zones:
            zones, warnings = zones_of_nodes(result, Path(arguments.zones), arguments.zone_field)
            show_problems(warnings)
        write_zone_prices(result, Path(arguments.zone_prices), arguments.units, period_s, zones)
        written.append(f"The prices by zone are in {printable(arguments.zone_prices)}")
    if arguments.out:
        path = Path(arguments.out)
        path = path if path.suffix.casefold() in (".html", ".htm") else path / "report.html"
        write_report(result, path, arguments.units)
        written.append(f"The report is {printable(path)}")
    if arguments.why is not None:
        _print_why(result, arguments.why)
    else:
        _print_answers(result, arguments.units, period_s)
    for line in written:
        print(line)
    return 0


def _print_answers(result: "Result", unit: "Unit", period_s: int) -> None:
    from solver.analysis import prices
    from solver.analysis.indicators import indicators
    from solver.analysis.left_out import left_out
    from solver.analysis.report import period_table, quality

    print(f"{printable(result.scenario.name)}\n{quality(result)}\n".lstrip())
    print_table(
        ("Indicator", "Value"), ((row.definition.label, row.text()) for row in indicators(result, unit).values())
    )
    print_table(*period_table(result, period_s, unit))
    print(
        *filter(None, (prices.recovery(result), prices.MEANING, prices.scarcity(result), prices.caveat(result))),
        "",
        sep="\n",
    )
    rows = left_out(result)
    for row in rows[:_REASONS_SHOWN]:
        print(printable(f"{row.person_id} ({row.what}): {row.reason.text} {row.reason.cure}"))
    if len(rows) > _REASONS_SHOWN:
        print(f"... and {len(rows) - _REASONS_SHOWN:,} more, in reasons.csv. For any one of them, use --why ID.")
    elif not rows:
        print("Nobody and nothing is left out.")


def _print_why(result: "Result", name: str) -> None:
    from solver.analysis.itinerary import trip_facts
    from solver.analysis.left_out import left_out
    from solver.analysis.wording import clock, money

    demand, facts = result.demand, trip_facts(result)
    person = next((person for person in demand.people if person.person_id == name), None)
    if person is None and name not in demand.trip_index:
        raise InputError(Problem(f"No person or trip has the id {name}.", "Take one from trips.csv.", table="--why"))
    for trip in person.trips if person else [demand.trip_index[name]]:
        label, reason = demand.trips[trip].trip_id, result.trip_reasons.get(trip)
        if facts.served[trip]:
            ride = f"from {clock(facts.pickup[trip])} to {clock(facts.dropoff[trip])}"
            vehicle = result.vehicles[facts.vehicle[trip]].vehicle_id
            print(printable(f"{label} is served by {vehicle} {ride}, at a price of {money(result.prices[trip])}."))
        elif person is None and reason:
            print(printable(f"{label} is not served. {reason.text} {reason.cure}"))
    rows = [row for row in left_out(result) if person and row.person_id == name]
    for row in rows:
        print(printable(f"{name} ({row.what}) is left out. {row.reason.text} {row.reason.cure}"))
    if person and not rows and not facts.served[person.trips].any():
        print(printable(f"{name} has a day that needs no trip."))
