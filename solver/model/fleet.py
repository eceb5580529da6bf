"""The fleet table, spelt out vehicle by vehicle with every default filled in."""

from dataclasses import dataclass

from solver.model.scenario import FleetRow, Scenario


@dataclass(frozen=True)
class Vehicle:
    vehicle_id: str
    row_id: str  # the fleet row that it comes from
    start_node: int  # node indices
    end_node: int
    seats: int
    available_from: int  # within the horizon
    available_until: int
    fixed_cost: float
    driving_per_hour: float
    waiting_per_hour: float


def vehicle_ids(row: FleetRow) -> list[str]:
    return [row.vehicle_id] if row.count == 1 else [f"{row.vehicle_id}-{n}" for n in range(1, row.count + 1)]


def build_vehicles(scenario: Scenario) -> tuple[Vehicle, ...]:
    settings, node = scenario.settings, scenario.network.node_index
    return tuple(
        Vehicle(
            vehicle_id=vehicle_id,
            row_id=row.vehicle_id,
            start_node=node[row.start_node],
            end_node=node[row.end_node or row.start_node],
            seats=row.seats,
            available_from=max(settings.start, row.available_from or 0),
            available_until=settings.end if row.available_until is None else min(settings.end, row.available_until),
            fixed_cost=row.fixed_cost,
            driving_per_hour=settings.driving_per_hour if row.driving_per_hour is None else row.driving_per_hour,
            waiting_per_hour=settings.waiting_per_hour if row.waiting_per_hour is None else row.waiting_per_hour,
        )
        for row in scenario.fleet
        for vehicle_id in vehicle_ids(row)
    )


def parking_nodes(scenario: Scenario) -> frozenset[int]:
    """The nodes where an empty vehicle waits for free."""
    names = set(scenario.settings.parking_nodes)
    if scenario.settings.parking_at_depots:
        rows = [row for row in scenario.fleet if row.count > 0]
        names |= {name for row in rows for name in (row.start_node, row.end_node or row.start_node)}
    return frozenset(scenario.network.node_index[name] for name in names)
