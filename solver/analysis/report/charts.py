"""Small charts as inline SVG. Their colours come from the page's style sheet."""

import math
from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple

from solver.analysis.report.markup import Markup, tag
from solver.analysis.wording import clock

_WIDTH, _HEIGHT = 480, 230
_LEFT, _RIGHT, _TOP, _BOTTOM = 56, 18, 10, 40
_CLOCK_STEPS = (60, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200)


class Series(NamedTuple):
    name: str
    x: Sequence[float]
    y: Sequence[float | None]
    style: Literal["line", "points", "bars", "area"] = "line"
    width: float = 0.0  # of a bar, which begins at its x


def chart(title: str, x_label: str, series: Sequence[Series], *, times: bool = False) -> Markup:
    """With `times`, x is in seconds after midnight. Later series are drawn over earlier ones."""
    points = [[(x, y) for x, y in zip(one.x, one.y, strict=True) if y is not None] for one in series]
    xs = [x + reach for one, pairs in zip(series, points, strict=True) for x, _ in pairs for reach in (0, one.width)]
    ys = [0.0, *(y for pairs in points for _, y in pairs)]
    if not xs:
        return Markup("")
    y_step = _round_step(max(ys) - min(ys), all(y == int(y) for y in ys))
    low, high = math.floor(min(ys) / y_step) * y_step, max(1, math.ceil(max(ys) / y_step)) * y_step
    first, last = (min(xs), max(xs)) if max(xs) > min(xs) else (xs[0] - 1, xs[0] + 1)
    x_step = _round_step(last - first, all(x == int(x) for x in xs))
    if times:
        x_step = next((step for step in _CLOCK_STEPS if last - first <= 7 * step), 86400)

    def across(x: float) -> float:
        return round(_LEFT + (x - first) / (last - first) * (_WIDTH - _LEFT - _RIGHT), 1)

    def up(y: float) -> float:
        return round(_HEIGHT - _BOTTOM - (y - low) / (high - low) * (_HEIGHT - _TOP - _BOTTOM), 1)

    parts = []
    for y in _ticks(low, high, y_step):
        parts.append(tag("path", d=f"M{_LEFT} {up(y)}H{_WIDTH - _RIGHT}", class_="grid"))
        parts.append(tag("text", _number(y), x=_LEFT - 6, y=up(y) + 4, text_anchor="end"))
    for x in _ticks(first, last, x_step):
        label = clock(int(x)) if times else _number(x)
        parts.append(tag("text", label, x=across(x), y=_HEIGHT - _BOTTOM + 16, text_anchor="middle"))
    parts.append(tag("text", x_label, x=(_LEFT + _WIDTH - _RIGHT) / 2, y=_HEIGHT - 5, text_anchor="middle"))
    for number, (one, pairs) in enumerate(zip(series, points, strict=True)):
        if pairs:
            parts.append(tag("g", *_marks(one, pairs, across, up), class_=f"s{number}"))
    keys = [tag("span", tag("i"), one.name, class_=f"key s{number}") for number, one in enumerate(series)]
    drawing = tag("svg", *parts, viewBox=f"0 0 {_WIDTH} {_HEIGHT}", role="img", aria_label=title)
    return tag("figure", tag("figcaption", tag("b", title), *(keys if len(series) > 1 else ())), drawing)


def _marks(
    series: Series, pairs: list[tuple[float, float]], across: Callable[[float], float], up: Callable[[float], float]
) -> list[Markup]:
    if series.style == "bars":
        bars = (f"M{across(x) + 1:g} {up(0)}V{up(y)}H{across(x + series.width) - 1:g}V{up(0)}Z" for x, y in pairs)
        return [tag("path", d="".join(bars), class_="fill")]
    if series.style == "area":
        steps = "".join(f"H{across(x)}V{up(y)}" for x, y in pairs)
        return [tag("path", d=f"M{across(pairs[0][0])} {up(0)}{steps}V{up(0)}Z", class_="fill")]
    marks = [tag("path", d="M" + "L".join(f"{across(x)} {up(y)}" for x, y in pairs), class_="line")]
    if series.style == "points":
        marks += [tag("circle", tag("title", _number(y)), cx=across(x), cy=up(y), r=3.5) for x, y in pairs]
    return marks


def _round_step(span: float, whole: bool) -> float:
    rough = max(span / 5, 1.0 if whole else 1e-6)
    power = 10 ** math.floor(math.log10(rough))
    return float(next(step * power for step in (1, 2, 5, 10) if step * power >= rough))


def _ticks(low: float, high: float, step: float) -> list[float]:
    return [count * step for count in range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)]


def _number(value: float) -> str:
    return f"{value / 1e6:g}M" if abs(value) >= 1e6 else f"{round(value, 2):,g}"
