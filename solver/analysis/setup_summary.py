"""What a run was given, in words: for the report, and to tell two runs apart."""

from dataclasses import fields

from solver.analysis.wording import clock, counted, money
from solver.model.scenario import Scenario
from solver.model.settings import Settings

_SETTINGS = {
    "start": ("Horizon start", clock),
    "end": ("Horizon end", clock),
    "step_s": ("Time step", "{} s".format),
    "link_times": ("Link times", lambda value: value.replace("_", " ")),
    "fleet_share": ("Fleet's share of road capacity", lambda value: f"{value * 100:g}%"),
    "day": ("Day of the week", str.capitalize),
    "parking_at_depots": ("Parking at depots", lambda value: "yes" if value else "no"),
    "parking_nodes": ("Parking nodes", ", ".join),
    "stop_s": ("Time for each stop", "{} s".format),
    "max_wait_min": ("Maximum wait", "{:g} min".format),
    "max_detour": ("Maximum detour", "{:g} times".format),
    "driving_per_hour": ("Driving cost an hour", money),
    "waiting_per_hour": ("Waiting cost an hour", money),
    "unserved_penalty": ("Unserved penalty", money),
    "initial_price": ("Initial price", money),
    "time_limit_s": ("Time limit", "{:g} s".format),
    "gap": ("Gap to stop at", lambda value: f"{value * 100:g}%"),
}


def setting_rows(scenario: Scenario) -> list[tuple[str, str]]:
    """The size of each input and then every setting, as the same labels in the same order for any scenario."""
    network, fleet = scenario.network, [row for row in scenario.fleet if row.count]
    seats = sorted({row.seats for row in fleet})
    rows = [
        ("Roads", f"{counted(len(network.link_ids), 'link')}, {counted(len(network.node_ids), 'node')}"),
        ("Single trips", f"{len(scenario.trips):,}"),
        ("People with schedules", f"{len({row.person_id for row in scenario.activities}):,}"),
        ("Vehicles", f"{sum(row.count for row in fleet):,}"),
        ("Seats in a vehicle", ", ".join(map(str, seats)) or "none"),
        ("Road limits", f"{len(scenario.road_limits):,}"),
        ("Speed factors", f"{len(scenario.speed_factors):,}"),
    ]
    for field in fields(Settings):
        label, written = _SETTINGS.get(field.name, (field.name.replace("_", " ").capitalize(), str))
        value = getattr(scenario.settings, field.name)
        rows.append((label, "automatic" if value is None else written(value) or "none"))  # type: ignore[operator]
    return rows
