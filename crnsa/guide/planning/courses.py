"""Time courses of a model's variables, in its own units, as cheaply as they can be had."""

import dataclasses
import itertools
from collections.abc import Sequence
from typing import Protocol

import numpy as np

from crnsa.formulas.expression import Expr, apply, symbol
from crnsa.guide.planning.waiting import interruptibly
from crnsa.network.building.build import NetworkBuilder
from crnsa.network.building.build_equations import EquationsBuilder
from crnsa.network.building.builder import BuildOptions
from crnsa.network.equations import RateEquations
from crnsa.network.model import Model
from crnsa.network.network import Network
from crnsa.noise import Array, Noise, draw
from crnsa.simulation.continuous.failures import EVENTS_A_STEP
from crnsa.simulation.continuous.solver import Solver
from crnsa.simulation.exact.simulator import ExactSimulator

TIMES = 600  # in every course, from 0
LATEST = 1e10
_TOLERANCE = 1e-5
_OPERATIONS_A_SOLVE, _MOST_OPERATIONS = 1e8, 3e5  # the second in one step
_FEWEST_STEPS, _MOST_STEPS = 3_000, 12_000  # enough for some cycles, or some bursts of spikes
_RUNS, _MOST_EVENTS = 32, 100_000
_SMOOTHING = 9  # times


class Courses(Protocol):
    """Of the watched variables and, in a last row, of the total rate of all reactions."""

    net_laws: list[str]  # marked irreversible, though plainly forward minus backward
    is_cheap: bool  # enough to be asked again and again

    @property
    def system(self) -> RateEquations | Network: ...

    def __call__(self, times: Array, parameters: Array) -> Array:
        """(time,) and (parameter, vector) → (row, time, vector). Raises SimulationFailure."""


class SolvedCourses:
    def __init__(self, model: Model, watched: Sequence[str], parameters: Sequence[str]) -> None:
        # As for lna, net laws are split: an exact simulation pays for both directions.
        builder = EquationsBuilder(model, BuildOptions(parameters), with_noise=True)
        equations = builder.build([symbol(name) for name in watched])
        total = _total([reaction.rate for reaction in equations.reactions])
        equations = dataclasses.replace(equations, outputs=(*equations.outputs, total))
        self.system = equations
        self.net_laws = builder.two_sided
        points = _points(equations, np.linspace(0, LATEST, TIMES))
        self._solver = Solver(equations, points, _MOST_STEPS * EVENTS_A_STEP)
        self.operations = self._solver.operations
        self.is_cheap = self.operations < _MOST_OPERATIONS
        affordable = int(_OPERATIONS_A_SOLVE / self.operations)
        self._solver.max_steps = min(_MOST_STEPS, max(_FEWEST_STEPS, affordable))

    def __call__(self, times: Array, parameters: Array) -> Array:
        solver = self._solver.at_times(times)
        values = interruptibly(lambda: solver(parameters, _TOLERANCE), solver.cancel)
        return values.reshape(-1, len(times), parameters.shape[1])


class SimulatedCourses:
    """Means of a few exact runs, for a model whose rate equations show nothing."""

    def __init__(
        self, model: Model, watched: Sequence[str], parameters: Sequence[str], scale: float
    ) -> None:
        builder = NetworkBuilder(model, BuildOptions(parameters, {}, scale, True))
        network = builder.build([symbol(x) / (scale if x in model.species else 1) for x in watched])
        total = _total([reaction.rate for reaction in network.reactions]) / scale
        self.system = dataclasses.replace(network, outputs=(*network.outputs, total))
        self.net_laws = builder.two_sided
        self.is_cheap = False  # it is compiled for each grid

    def __call__(self, times: Array, parameters: Array) -> Array:
        points = _points(self.system, times)
        simulator = ExactSimulator(self.system, "rtc", points, _MOST_EVENTS)
        noise = Noise(draw(np.zeros((1, 1), np.uint64), np.arange(_RUNS)[:, None]))
        values = interruptibly(lambda: simulator(parameters[..., None], noise), simulator.cancel)
        means = values.mean(axis=1).reshape(-1, len(times), parameters.shape[1])
        padded = np.pad(means, [(0, 0), (_SMOOTHING // 2,) * 2, (0, 0)], mode="edge")
        windows = np.lib.stride_tricks.sliding_window_view(padded, _SMOOTHING, axis=1)
        smoothed: Array = windows.mean(axis=-1)  # lest the noise be taken for a peak
        return smoothed


def _total(rates: Sequence[Expr]) -> Expr:
    """Of a large network, every few rates stand for those between them."""
    stride = 1 + len(rates) // 1000
    return apply("add", *(apply("abs", rate) for rate in rates[::stride])) * stride


def _points(system: RateEquations | Network, times: Array) -> list[tuple[int, float]]:
    return list(itertools.product(range(len(system.outputs)), times.tolist()))
