"""Writes CSV that a spreadsheet can open safely and that `formats.table` reads back unchanged."""

import csv
from collections.abc import Iterable, Sequence
from functools import cache
from pathlib import Path

from solver.formats.cells import inert


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """UTF-8 with a header. None is an empty cell. The write is direct: stage it with `formats.atomic`."""
    safe = cache(inert)  # ids repeat
    with open(path, "w", encoding="utf-8", errors="replace", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(map(inert, header))
        writer.writerows([safe(cell) if isinstance(cell, str) else cell for cell in row] for row in rows)
