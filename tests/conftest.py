"""What every test shares: no display, none of the user's own folders, and the cases with known answers."""

import csv
import os
from pathlib import Path

import platformdirs
import pytest

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")

REPOSITORY = Path(__file__).resolve().parent.parent
USER_FOLDERS = ("cache", "config", "data", "state", "log", "documents")


@pytest.fixture(autouse=True)
def user_folders(tmp_path_factory: pytest.TempPathFactory, monkeypatch: pytest.MonkeyPatch) -> Path:
    """Gives each test empty folders for settings, caches and logs, on every platform."""
    home = tmp_path_factory.mktemp("user")
    for kind in USER_FOLDERS:
        folder = property(lambda self, kind=kind: str(_made(home / kind / (self.appname or ""), self.ensure_exists)))
        monkeypatch.setattr(platformdirs.PlatformDirs, f"user_{kind}_dir", folder)
    for kind in ("cache", "config", "data", "state"):  # for Qt and for child processes
        monkeypatch.setenv(f"XDG_{kind.upper()}_HOME", str(home / kind))
    return home


def _made(folder: Path, wanted: bool) -> Path:
    if wanted:
        folder.mkdir(parents=True, exist_ok=True)
    return folder


@pytest.fixture(scope="session")
def cases() -> Path:
    """The folder of small scenarios whose optima are known."""
    return REPOSITORY / "tests" / "cases"


@pytest.fixture(scope="session")
def expected(cases: Path) -> dict[str, dict[str, float]]:
    """By case: the MILP's `optimum`, and that of its LP, `relaxed`."""
    with open(cases / "expected.csv", newline="", encoding="utf-8") as file:
        return {row.pop("case"): {key: float(value) for key, value in row.items()} for row in csv.DictReader(file)}


@pytest.fixture(scope="session")
def shared() -> Path:
    """Third-party data and large cases, which are kept beside the repository and not in it."""
    folder = REPOSITORY.parent / "shared"
    if not (folder / "data").is_dir():
        pytest.skip("needs the third-party data and large cases of a folder `shared` beside the repository")
    return folder
