"""Writes map layers as GeoJSON (RFC 7946) or as a GeoPackage. The writes are direct: stage them."""

import errno
import json
import warnings
from collections.abc import Mapping, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np

from solver.formats.crs import to_lonlat
from solver.formats.shapes import Shapes

_DECIMALS = 7  # of a degree: about a centimetre


class Layer(NamedTuple):
    """Feature i has shape i and row i."""

    kind: Literal["Point", "LineString"]
    shapes: Shapes
    header: Sequence[str]
    rows: Sequence[Sequence[Any]]


def write_geojson(path: Path, layer: Layer, crs: str, attribution: str = "") -> None:
    lonlat = to_lonlat(layer.shapes.xy, crs).copy()
    lonlat[:, 0] -= 360 * np.round(lonlat[:, 0] / 360)
    lonlat = lonlat.round(_DECIMALS)
    may_cross = len(lonlat) > 0 and np.ptp(lonlat[:, 0]) > 180
    encode = json.JSONEncoder(separators=(",", ":"), allow_nan=False, check_circular=False).encode
    with open(path, "w", encoding="utf-8", newline="\n") as file:
        credit = f'"attribution":{encode(attribution)},' if attribution else ""
        file.write(f'{{"type":"FeatureCollection",{credit}"features":[')
        for index, ((first, last), row) in enumerate(
            zip(pairwise(layer.shapes.start.tolist()), layer.rows, strict=True)
        ):
            points = lonlat[first:last].tolist()
            geometry = {"type": layer.kind, "coordinates": points[0] if layer.kind == "Point" else points}
            if may_cross and len(parts := _cut_at_antimeridian(points)) > 1:
                geometry = {"type": "MultiLineString", "coordinates": parts}
            feature = {"type": "Feature", "geometry": geometry, "properties": dict(zip(layer.header, row, strict=True))}
            file.write(("," if index else "") + "\n" + encode(feature))
        file.write("\n]}\n")


def _cut_at_antimeridian(points: list[list[float]]) -> list[list[list[float]]]:
    parts = [[points[0]]]
    for (lon, lat), after in pairwise(points):
        if abs(after[0] - lon) > 180:
            edge = 180.0 if lon > 0 else -180.0
            crossing = round(lat + (after[1] - lat) * (edge - lon) / (after[0] + 2 * edge - lon or 1), _DECIMALS)
            parts[-1].append([edge, crossing])
            parts.append([[-edge, crossing]])
        parts[-1].append(after)
    return parts


def write_geopackage(path: Path, layers: Mapping[str, Layer], crs: str | None, attribution: str = "") -> None:
    """In the given CRS; with none, in plain x/y."""
    import shapely
    from pyogrio import errors, raw

    for name, layer in layers.items():
        if layer.kind == "Point" or not layer.rows:
            geometries = shapely.points(layer.shapes.xy)
        else:
            geometries = shapely.linestrings(
                layer.shapes.xy, indices=np.repeat(range(len(layer.rows)), layer.shapes.sizes)
            )
        fields = [_field([row[place] for row in layer.rows]) for place in range(len(layer.header))]
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "'crs' was not provided")
                raw.write(
                    str(path),
                    shapely.to_wkb(geometries),
                    fields,
                    list(layer.header),
                    layer=name,
                    driver="GPKG",
                    geometry_type=layer.kind,
                    crs=crs,
                    layer_options={"DESCRIPTION": attribution} if attribution else None,
                )
        except (errors.DataSourceError, errors.DataLayerError) as error:
            raise OSError(errno.ENOSPC if "disk is full" in str(error) else errno.EIO, str(error)) from error


def _field(values: list[Any]) -> Any:
    kinds = {type(value) for value in values}
    if kinds == {int}:
        return np.array(values, np.int64)
    return np.array(values, float if kinds & {int, float} else object)
