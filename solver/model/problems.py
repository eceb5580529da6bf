"""What is wrong with an input, where, and how to mend it."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Problem:
    cause: str
    cure: str
    file: str | None = None
    row: int | None = None  # as a spreadsheet numbers the file's rows
    column: str | None = None
    severity: Literal["error", "warning"] = "error"
    table: str | None = None  # the Scenario field that holds the row, such as "trips", or "settings"
    index: int | None = None  # the row's place in that field
    node: str | None = None  # where to look on the map

    def __str__(self) -> str:
        place = [self.file or self.table, self.row and f"row {self.row}", self.column]
        prefix = ", ".join(part for part in place if part)
        return f"{prefix}{': ' if prefix else ''}{self.cause} {self.cure}".strip()


class InputError(ValueError):
    """Input that cannot be used, with every problem found in it."""

    def __init__(self, problems: Problem | Iterable[Problem]) -> None:
        self.problems = (problems,) if isinstance(problems, Problem) else tuple(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


class Cancelled(Exception):
    """The caller's `stop` asked for a long task to end before it had anything to return."""
