"""The scenario's tables in the planner's words: titles, units and tooltips."""

from typing import NamedTuple

from solver.model.problems import Problem


class Heading(NamedTuple):
    title: str
    tip: str
    numeric: bool = False


class TableWords(NamedTuple):
    title: str
    one: str  # as in "add a trip"
    empty: str
    columns: dict[str, Heading]  # by the row's field, in the order shown


_TYPE = "A mandatory {0} must be served, or its person counts as unserved. An optional one is served only if its "
_TYPE += "utility covers its cost."
_ALLOWED = Heading("Vehicles allowed", "Ids of the fleet rows that may serve it, between semicolons. Empty: any.")

TABLES = {
    "trips": TableWords(
        "Trips",
        "a trip",
        "No trips yet. Click two places with the map's trip tool, paste rows from a spreadsheet, "
        "or use Scenario ▸ Generate Demand.",
        {
            "trip_id": Heading("Trip", "A name of its own."),
            "origin_node": Heading("Origin", "The node of the pickup."),
            "destination_node": Heading("Destination", "The node of the drop-off."),
            "pickup_earliest": Heading("Leave at", "The earliest pickup, such as 07:30.", True),
            "pickup_latest": Heading("Pickup by", "The latest pickup. Empty: after the longest wait.", True),
            "dropoff_earliest": Heading("Drop-off from", "The earliest drop-off. Empty: any time.", True),
            "dropoff_latest": Heading("Arrive by", "The latest drop-off. Empty: after the longest ride.", True),
            "seats": Heading("Seats", "The size of the party.", True),
            "type": Heading("Type", _TYPE.format("trip")),
            "utility": Heading("Utility ($)", "What making the trip is worth.", True),
            "allowed_vehicles": _ALLOWED,
        },
    ),
    "activities": TableWords(
        "Activities",
        "an activity",
        "No people with whole days yet. Click a day stop by stop with the map's person tool, paste rows from a "
        "spreadsheet, or use Scenario ▸ Generate Demand.",
        {
            "person_id": Heading("Person", "A person's rows stand in the order of the day."),
            "activity_id": Heading("Activity", "A name, such as home or work, that is used once in the day."),
            "node": Heading("Node", "Where it takes place."),
            "start": Heading("Start", "The person must be there by this time. Empty: by its end.", True),
            "end": Heading("End", "The person leaves at this time. Only a first or last row may lack it.", True),
            "type": Heading("Type", _TYPE.format("activity")),
            "utility": Heading("Utility ($)", "What reaching the activity is worth.", True),
            "requires": Heading("Requires", "An earlier activity without which this one cannot be done."),
            "seats": Heading("Seats", "The size of the party that leaves it.", True),
            "allowed_vehicles": _ALLOWED,
        },
    ),
    "fleet": TableWords(
        "Fleet",
        "vehicles",
        "No vehicles yet. Click a place with the map's depot tool, or use Scenario ▸ Suggest a Fleet.",
        {
            "vehicle_id": Heading("Vehicle", "A name of its own. Several vehicles are numbered: van-1, van-2."),
            "start_node": Heading("Depot", "The node where it starts."),
            "seats": Heading("Seats", "For riders, in each vehicle.", True),
            "end_node": Heading("End node", "Where it must end. Empty: at its depot."),
            "count": Heading("Count", "How many such vehicles there are.", True),
            "available_from": Heading("From", "Its shift begins. Empty: with the horizon.", True),
            "available_until": Heading("Until", "Its shift ends. Empty: with the horizon.", True),
            "fixed_cost": Heading("Fixed cost ($)", "Paid for each vehicle that is used at all.", True),
            "driving_per_hour": Heading("Driving ($/h)", "Empty: as in Settings.", True),
            "waiting_per_hour": Heading("Waiting ($/h)", "Empty: as in Settings.", True),
        },
    ),
    "road_limits": TableWords(
        "Road limits",
        "a road limit",
        "No road is limited or closed. Click one with the map's road tool.",
        {
            "from_node": Heading("From node", "A row limits one direction."),
            "to_node": Heading("To node", "A row limits one direction."),
            "max_vehicles": Heading("Vehicles a step", "How many may enter in one time step. 0 closes it.", True),
            "start": Heading("Start", "Empty: from the start of the horizon.", True),
            "end": Heading("End", "Empty: until the end of the horizon.", True),
            "link_id": Heading("Link", "Picks one of several links between the same nodes. Empty: all of them."),
        },
    ),
    "speed_factors": TableWords(
        "Speed factors",
        "a speed factor",
        "Roads are at free-flow speed, or at the network's own speeds by period. Add a row to slow them at rush hour.",
        {
            "start": Heading("Start", "For vehicles that enter a road from this time.", True),
            "end": Heading("End", "For vehicles that enter a road before this time.", True),
            "factor": Heading("Speed (× free flow)", "0.7 is 30% slower.", True),
            "road_class": Heading("Road class", "Empty: every class that has no rows of its own."),
        },
    ),
}


def describe(problem: Problem) -> str:
    """The problem, with its place named as the window shows it where it has one there."""
    if problem.table not in TABLES or problem.index is None:
        return f"{problem.cause} {problem.cure}" if problem.table else str(problem)
    words = TABLES[problem.table]
    heading = words.columns.get(problem.column or "")
    column = f", {heading.title}" if heading else ""
    return f"{words.title}, row {problem.index + 1}{column}: {problem.cause} {problem.cure}"
