"""Every setting of a scenario, named as in its TOML file."""

from dataclasses import dataclass
from typing import Literal

# In the order of a GMNS `time_day` mask.
DAYS = ("sunday", "monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "holiday")


@dataclass(frozen=True, kw_only=True)
class Settings:
    # [time]
    start: int = 7 * 3600
    end: int = 9 * 3600
    step_s: int = 60
    # [network]
    link_times: Literal["exact", "whole_steps"] = "exact"
    fleet_share: float = 1.0
    day: str = "wednesday"  # one of DAYS; picks the rows of link_tod.csv
    # [fleet]
    parking_at_depots: bool = True
    parking_nodes: tuple[str, ...] = ()
    # [service]
    stop_s: int = 60
    max_wait_min: float = 10.0
    max_detour: float = 1.5
    # [costs]
    driving_per_hour: float = 22.0
    waiting_per_hour: float = 15.0
    unserved_penalty: float = 1000.0
    initial_price: float = 7.0
    # [solver]
    seed: int = 0
    threads: int | None = None  # None: every core
    time_limit_s: float | None = None  # None: a repeatable amount of work that suits the size
    gap: float | None = None  # end as soon as the gap is at most this fraction
    price_rule: Literal["smoothed", "subgradient"] = "smoothed"  # the second is the paper's
