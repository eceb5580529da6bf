"""The files that come with Agent+. A checkout has them beside this package, and a wheel inside it."""

import tomllib
from pathlib import Path
from typing import NamedTuple

_PACKAGE = Path(__file__).resolve().parent


class Sample(NamedTuple):
    key: str
    title: str
    description: str
    path: Path  # of the scenario's TOML file, which may be read-only


def resource(name: str) -> Path:
    """A file of `resources/`."""
    return _folder("resources") / name


def samples() -> tuple[Sample, ...]:
    """The sample scenarios, with the default one first."""
    folder = _folder("sample_networks")
    listed = tomllib.loads((folder / "samples.toml").read_text(encoding="utf-8"))
    return tuple(Sample(key, row["title"], row["description"], folder / row["path"]) for key, row in listed.items())


def sample(key: str | None = None) -> Sample:
    """The sample of that key, or the default one."""
    found = {entry.key: entry for entry in samples()}
    if key is not None and key not in found:
        raise KeyError(f"There is no sample {key!r}. Choose from {', '.join(found)}.")
    return found[key or next(iter(found))]


def is_bundled(path: Path) -> bool:
    """Whether a file is part of the samples, and so is never to be written over."""
    return path.resolve().is_relative_to(_folder("sample_networks"))


def _folder(name: str) -> Path:
    return _PACKAGE / name if (_PACKAGE / name).is_dir() else _PACKAGE.parent / name
