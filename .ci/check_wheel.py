"""Builds the wheel, installs it read-only under a path with spaces and accents, and uses it from there.

It borrows the libraries of the Python that runs it, and so downloads nothing.
"""

import json
import os
import stat
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent

SOLVE_A_SAMPLE = """
import sys
from importlib.metadata import distribution
import solver.bundled

assert solver.__file__.startswith(sys.argv[1]), solver.__file__
assert all(sample.path.is_file() and sample.path.is_relative_to(sys.argv[1]) for sample in solver.bundled.samples())
sys.argv = ["agentplus", "solve", str(solver.bundled.sample("eight-node").path), "--out", "résultats"]
status = distribution("agentplus").entry_points["agentplus"].load()()
assert "PySide6" not in sys.modules, "the command line imported Qt"
sys.exit(status)
"""

OPEN_THE_WINDOW = """
import sys
from importlib.metadata import distribution
from PySide6.QtWidgets import QApplication

def look_and_leave(*_):
    shown = [widget for widget in QApplication.topLevelWidgets() if widget.isVisible()]
    assert shown, "no window opened"
    assert not shown[0].windowIcon().pixmap(32).isNull(), "the window has no icon"
    return 0

QApplication.exec = look_and_leave
sys.argv = ["agentplus-gui"]
sys.exit(distribution("agentplus").entry_points["agentplus-gui"].load()())
"""


def check_contents(wheel: Path) -> None:
    with zipfile.ZipFile(wheel) as archive:
        names = set(archive.namelist())
    top = {name.split("/")[0] for name in names if ".dist-info/" not in name}
    assert top == {"solver", "agentplus_gui"}, f"the wheel installs {sorted(top)}"
    for folder in ("resources", "sample_networks"):
        files = [path for path in (ROOT / folder).rglob("*") if path.is_file() and path.suffix not in (".py", ".pyc")]
        absent = {f"solver/{path.relative_to(ROOT).as_posix()}" for path in files} - names
        assert not absent, f"the wheel lacks {sorted(absent)}"


def make_read_only(site: Path) -> None:
    # Root writes to a read-only folder all the same. A file where each cache folder would go stops it too.
    for package in list(site.rglob("__init__.py")):
        package.with_name("__pycache__").touch()
    for path in (site, *site.rglob("*")):
        path.chmod(path.stat().st_mode & ~(stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH))


def main() -> None:
    with tempfile.TemporaryDirectory(prefix="Agent+ à côté ") as name:
        folder = Path(name).resolve()
        site = folder / "site"
        environment = {**os.environ, "QT_QPA_PLATFORM": "offscreen", "PYTHONPATH": str(site)}
        environment |= {f"XDG_{kind}_HOME": str(folder / kind) for kind in ("CACHE", "CONFIG", "DATA", "STATE")}

        def python(*arguments: object) -> None:
            subprocess.run([sys.executable, *map(str, arguments)], cwd=folder, env=environment, check=True)

        pip = "-m", "pip", "--quiet", "--disable-pip-version-check"
        python(*pip, "wheel", "--no-deps", "--no-build-isolation", ROOT)
        (wheel,) = folder.glob("*.whl")
        check_contents(wheel)
        python(*pip, "install", "--no-deps", "--no-compile", "--root-user-action=ignore", "--target", site, wheel)
        make_read_only(site)
        installed = set(site.rglob("*"))

        python("-c", SOLVE_A_SAMPLE, site)
        summary = json.loads((folder / "résultats" / "summary.json").read_text(encoding="utf-8"))
        assert (summary["people"], summary["people_unserved"]) == (2, 0), summary
        python("-c", OPEN_THE_WINDOW)
        assert set(site.rglob("*")) == installed, "running wrote into the installation"
    print(f"{wheel.name} installs, solves and opens its window.")


if __name__ == "__main__":
    main()
