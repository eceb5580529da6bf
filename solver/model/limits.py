"""The largest inputs that are accepted. They lie well above real use, so that a wrong file is refused at once."""

from solver.model.problems import Problem

MAX_FILE_BYTES = 1 << 30
MAX_UNPACKED_BYTES = 2 << 30
MAX_WORKBOOK_BYTES = 256 << 20  # unpacked; a workbook is held in memory whole
MAX_WORKBOOK_CELLS = 12_000_000
MAX_SETTINGS_BYTES = 1 << 20
MAX_LINE_BYTES = 4 << 20
MAX_COLUMNS = 2_000
MAX_TABLE_ROWS = 3_000_000
MAX_LINKS = 3_000_000
MAX_NODES = 3_000_000
MAX_TRIPS = 200_000
MAX_ACTIVITIES = 500_000
MAX_ACTIVITIES_OF_A_PERSON = 100
MAX_VEHICLES = 50_000
MAX_ROAD_LIMITS = 100_000
MAX_SPEED_FACTORS = 5_000
MAX_SEATS = 1_000
MAX_STEPS = 100_000
MAX_TIME_S = 7 * 24 * 3600
MAX_MONEY = 1e9
MAX_THREADS = 1_024


def refusal(what: str, limit: int, cure: str, *, file: str | None = None, table: str | None = None) -> Problem:
    """The problem of having more than `limit` of `what`, such as "links"."""
    return Problem(f"There are more than {limit:,} {what}, which is the limit.", cure, file=file, table=table)
