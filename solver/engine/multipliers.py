"""Two rules for moving the prices toward the greatest L. Each is a generator that yields the work of each step.

The default climbs the smoothed L with L-BFGS while the temperature falls. Following that path keeps the prices central,
and takes about 200 sweeps for long routes and short ones alike, where cutting planes and subgradients stall on the long.
"""

from collections import deque
from collections.abc import Generator, Iterator
from typing import NamedTuple

import numpy as np

from solver.engine.lagrangian import Lagrangian
from solver.engine.ledger import Ledger
from solver.engine.marginal_costs import alike
from solver.engine.state_graph import Graph
from solver.model.network import Floats

# Temperatures are in units of the cost of a typical trip.
COLD_START, WARM_START = 0.08, 0.005
_ENTROPY = 4  # about how many temperatures the smoothing takes off a price
_MEMORY = 50
_IMBALANCE = 0.03  # the mean gradient at which a temperature is done
_MOST_STEPS = 150  # at one temperature
_EXACT_EVERY = 6
_SUBGRADIENT_STEPS = 300
_SLACK = 80  # temperatures by which the routes that are swept may miss being the best


def subgradient(lagrangian: Lagrangian, ledger: Ledger, first_price: float) -> Iterator[float]:
    """The paper's rule: in iteration k a price moves by first_price / k for each vehicle too few or too many."""
    prices = np.full(lagrangian.instance.trips, float(first_price))
    for iteration in range(1, _SUBGRADIENT_STEPS + 1):
        ledger.iterate(lagrangian.exact(prices), prices)
        _, gradient = lagrangian.smoothed(prices, 1e-7)
        prices = np.maximum(0, prices + max(first_price, 1) / iteration * gradient.round(6))
        yield lagrangian.take_work()


class _Point(NamedTuple):
    prices: Floats
    value: float
    gradient: Floats


class Ascent:
    """Prices may dip below zero on the way; those that are recorded never do."""

    def __init__(self, lagrangian: Lagrangian, prices: Floats, temperature: float, slack: float = _SLACK) -> None:
        self._lagrangian = lagrangian
        self.temperature = temperature
        self.prices = prices - _ENTROPY * temperature  # from below, where vehicles are idle, the climb is easy
        self._steps: deque[tuple[Floats, Floats, float]] = deque(maxlen=_MEMORY)
        self._core: list[Graph] | None = None
        self.imbalance = np.inf  # the mean gradient where the last climb ended
        self._anchor, self._slack = self.prices, slack

    @property
    def core(self) -> list[Graph]:
        """For each kind, the graph of the routes that matter near the present prices."""
        return self._core_at(self.prices)

    def forget_core(self) -> None:
        self._core, self._steps = None, self._steps.copy()

    def cool(self, ledger: Ledger, last_temperature: float) -> Iterator[float]:
        while True:
            yield from self.climb(ledger, _IMBALANCE)
            if self.temperature < 1.5 * last_temperature or ledger.proved:
                return
            self.temperature /= 2
            self._steps = deque(((step / 2, fall, size / 2) for step, fall, size in self._steps), _MEMORY)
            self._core = None

    def climb(self, ledger: Ledger | None, imbalance: float, most_steps: int = _MOST_STEPS) -> Iterator[float]:
        point = self._at(self.prices)
        for number in range(1, most_steps + 1):
            if abs(point.gradient).mean() < imbalance and abs(point.gradient).max() < 30 * imbalance:
                break
            reached = yield from self._search_line(point, self._direction(point.gradient))
            if reached is None:
                if not self._steps:
                    break
                self._steps.clear()
                continue
            step, fall = reached.prices - point.prices, point.gradient - reached.gradient
            if (size := float(step @ fall)) > 1e-14:
                self._steps.append((step, fall, size))
            point, self.prices = reached, reached.prices
            if ledger and number % _EXACT_EVERY == 0 and self._record(ledger) < point.value and point.prices.min() > -self.temperature:
                self._core, self._slack = None, 1.5 * self._slack  # the core misses routes that matter
                point = self._at(self.prices)
        self.imbalance = float(abs(point.gradient).mean())
        if ledger:
            self._record(ledger)
        yield self._lagrangian.take_work()

    def _record(self, ledger: Ledger) -> float:
        prices = alike(self._lagrangian.instance, np.maximum(self.prices, 0))
        value = self._lagrangian.exact(prices)
        ledger.iterate(value, prices)
        return value

    def _at(self, prices: Floats) -> _Point:
        return _Point(prices, *self._lagrangian.smoothed(prices, self.temperature, self._core_at(prices)))

    def _core_at(self, prices: Floats) -> list[Graph]:
        """The routes that are nearly the best, kept for as long as the prices stay near those that said so."""
        radius = self._slack / 4 * self.temperature
        if self._core is None or abs(prices - self._anchor).max() > radius:
            self._core, self._anchor = self._lagrangian.narrowed(prices, self._slack * self.temperature), prices
        return self._core

    def _direction(self, gradient: Floats) -> Floats:
        direction, weights = gradient.copy(), []
        for step, fall, size in reversed(self._steps):
            weights.append(step @ direction / size)
            direction -= weights[-1] * fall
        if not self._steps:
            return 0.3 * self.temperature * direction
        _, fall, size = self._steps[-1]
        direction *= size / (fall @ fall)
        for (step, fall, size), weight in zip(self._steps, reversed(weights), strict=True):
            direction += (weight - fall @ direction / size) * step
        return direction

    def _search_line(self, start: _Point, direction: Floats) -> Generator[float, None, _Point | None]:
        slope, length = float(start.gradient @ direction), 1.0
        if not slope > 0:
            return None
        length = min(length, 100 * self.temperature / abs(direction).max())
        for attempt in range(8):
            point = self._at(start.prices + length * direction)
            yield self._lagrangian.take_work()
            gain = point.value - start.value
            if gain >= 1e-4 * length * slope:
                while attempt == 0 and point.gradient @ direction > 0.9 * slope and length < 1e6:
                    length *= 3
                    further = self._at(start.prices + length * direction)
                    yield self._lagrangian.take_work()
                    if further.value <= point.value:
                        break
                    point = further
                return point
            length *= min(0.5, max(0.1, length * slope / (2 * (length * slope - gain))))
        return None
