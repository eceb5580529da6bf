"""VROOM and PyVRP on a posed problem. Each is imported only in the process that runs it."""

import time
import warnings
from datetime import timedelta

from benchmarks.posing import Posed, Tour

_VROOM_UNITS = 1000  # to the dollar: its costs are 32-bit integers
_VROOM_METRES = 10  # to the second of driving, which it is given as distance
_PYVRP_UNITS = 36_000  # to the dollar, so that a rate per hour in tenths of a dollar is a whole number a second
_PYVRP_LOAD = 100  # to the seat, so that one penalty range suits both seconds late and seats over


def run_vroom(posed: Posed, seconds: float, threads: int) -> tuple[list[Tour], float]:
    """Its deepest search, level 5. It has no cost for waiting on a window, and serves all that it can."""
    import vroom

    problem = vroom.Input()
    problem.set_durations_matrix("car", posed.duration_s)
    problem.set_distances_matrix("car", posed.drive_s * _VROOM_METRES)
    for kind in posed.kinds:
        vehicle = kind.example
        costs = vroom.VehicleCosts(
            fixed=round(vehicle.fixed_cost * _VROOM_UNITS),
            per_hour=round(vehicle.waiting_per_hour * _VROOM_UNITS),
            per_km=round((vehicle.driving_per_hour - vehicle.waiting_per_hour) * _VROOM_UNITS / 3.6 / _VROOM_METRES),
        )
        shift = vroom.TimeWindow(*kind.available)
        for index in kind.vehicles:
            problem.add_vehicle(
                vroom.Vehicle(index, kind.start, kind.end, capacity=[vehicle.seats], time_window=shift, costs=costs)
            )
    prizes = {shipment.prize for shipment in posed.shipments}
    for index, shipment in enumerate(posed.shipments):
        pickup, dropoff = (
            vroom.ShipmentStep(index, place, default_service=posed.service_s, time_windows=[vroom.TimeWindow(*window)])
            for place, window in ((shipment.origin, shipment.pickup), (shipment.destination, shipment.dropoff))
        )
        priority = round(100 * shipment.prize / max(prizes)) if len(prizes) > 1 else 0
        problem.add_job(vroom.Shipment(pickup, dropoff, amount=vroom.Amount([shipment.seats]), priority=priority))

    began = time.perf_counter()
    solution = problem.solve(exploration_level=5, nb_threads=threads, timeout=timedelta(seconds=seconds))
    took = time.perf_counter() - began
    steps = solution.routes
    steps = steps[steps["type"].isin(["pickup", "delivery"])]
    return [
        Tour(int(vehicle), [(int(step.id), step.type == "pickup") for step in route.itertuples()])
        for vehicle, route in steps.groupby("vehicle_id")
    ], took


def run_pyvrp(posed: Posed, seconds: float, seed: int, required: bool) -> tuple[list[Tour] | None, float]:
    """One search on one thread, with every shipment `required` or each worth its prize. None: nothing feasible."""
    import pyvrp

    def units(dollars: float) -> int:
        return round(dollars * _PYVRP_UNITS)

    shipments = [
        pyvrp.Shipment(
            *(shipment.origin, shipment.destination),
            *(*shipment.pickup, posed.service_s),
            *(*shipment.dropoff, posed.service_s),
            amount=[shipment.seats * _PYVRP_LOAD],
            prize=0 if required else units(shipment.prize),
            required=required,
        )
        for shipment in posed.shipments
    ]
    types = [
        pyvrp.VehicleType(
            num_available=len(kind.vehicles),
            capacity=[kind.example.seats * _PYVRP_LOAD],
            start_depot=2 * number,
            end_depot=2 * number + 1,
            fixed_cost=units(kind.example.fixed_cost),
            tw_early=kind.available[0],
            tw_late=kind.available[1],
            unit_distance_cost=units((kind.example.driving_per_hour - kind.example.waiting_per_hour) / 3600),
            unit_duration_cost=units(kind.example.waiting_per_hour / 3600),
        )
        for number, kind in enumerate(posed.kinds)
    ]
    data = pyvrp.ProblemData(
        locations=[pyvrp.Location(0, 0) for _ in posed.drive_s],
        clients=[],
        depots=[pyvrp.Depot(place) for kind in posed.kinds for place in (kind.start, kind.end)],
        vehicle_types=types,
        distance_matrices=[posed.drive_s],
        duration_matrices=[posed.duration_s],
        shipments=shipments,
    )

    began = time.perf_counter()
    with warnings.catch_warnings(action="ignore"):  # it warns where not every shipment can be served
        best = pyvrp.solve(data, lambda _: time.perf_counter() - began > seconds, seed, collect_stats=False).best
    took = time.perf_counter() - began
    if not best.is_feasible():
        return None, took
    unused = [iter(kind.vehicles) for kind in posed.kinds]
    return [
        Tour(next(unused[route.vehicle_type()]), [(step.idx, step.is_pickup()) for step in route if step.is_shipment()])
        for route in best.routes()
    ], took
