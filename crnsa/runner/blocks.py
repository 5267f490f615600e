"""How a run is cut into blocks of steps, and the work on one block."""

import functools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from crnsa.config.study import ResolvedStudy
from crnsa.noise import Array, Simulate
from crnsa.runner.checks.censoring import CountingCensored
from crnsa.runner.checks.patterns import CountingPatterns
from crnsa.runner.checks.spot_checks import SpotChecks
from crnsa.runner.engines.engine_choice import NetworkEngine
from crnsa.runner.engines.solver_engine import SolverEngine
from crnsa.schemes.analysis import Analysis
from crnsa.schemes.statistics.sums import NO_SUMS, Sums

_BLOCK_SECONDS = 0.4  # long beside a cluster's overhead, and short beside what a kill loses
_FIRST_BLOCK_SECONDS = 0.002
_SLOW_BLOCK_SECONDS = 3  # allowed in order to keep the lanes full
_FULL_LANES = 512  # trajectories
_BATCH_FLOATS = 2**20  # enough to outweigh NumPy's cost a call, and few enough to stay in cache
_GROWTH = 8  # a block is at most the steps before it, divided by this


@dataclass(frozen=True)
class Blocks:
    """Blocks start small, so that a short run uses every core and a precision is noticed soon.
    Their edges depend only on the study, and they are merged in order: hence the same bytes."""

    min_steps: int
    max_steps: int

    @classmethod
    def for_cost(cls, simulations: int, seconds: float) -> "Blocks":
        """For steps of so many simulations, each of which takes `seconds`."""
        step_seconds = simulations * seconds
        to_fill_lanes = min(
            math.ceil(_FULL_LANES / simulations), math.ceil(_SLOW_BLOCK_SECONDS / step_seconds)
        )
        max_steps = max(to_fill_lanes, int(_BLOCK_SECONDS / step_seconds))
        min_steps = max(to_fill_lanes, int(_FIRST_BLOCK_SECONDS / step_seconds), 1)
        return cls(min(min_steps, max_steps), max_steps)

    def edges(self) -> Iterator[int]:
        """The number of steps done at the end of each block."""
        edge = 0
        while True:
            edge += min(self.max_steps, max(self.min_steps, edge // _GROWTH))
            yield edge

    def has_edge_at(self, done: int) -> bool:
        return next(edge for edge in self.edges() if edge >= done) == done

    def cut(self, steps: range, done: int) -> Iterator[range]:
        """The blocks of `steps` after the first `done` of them."""
        for edge in self.edges():
            if done >= len(steps):
                return
            if edge > done:
                yield steps[done:edge]
                done = edge


@dataclass(frozen=True)
class Job:
    """All that a worker needs. It can be pickled."""

    study: ResolvedStudy
    analysis: Analysis  # with its pilot
    seed: int

    def sample(self, simulate: Simulate, steps: range) -> Sums:
        """One block, in batches of equal size that fit the cache."""
        batches = math.ceil(len(steps) / self._max_batch_steps())
        size = math.ceil(len(steps) / batches)
        checks, patterns = None, CountingPatterns(self.study)
        if isinstance(simulate, SolverEngine) and self.study.question.parameters:
            checks = SpotChecks(simulate, is_first_block=steps.start < steps.step)

        def on_facts(facts: Mapping[int, Array], unreported: Mapping[int, Array]) -> None:
            patterns(facts)
            counting.count(unreported)

        if isinstance(simulate, NetworkEngine):
            simulate = functools.partial(checks or simulate, on_facts=on_facts)
        sums, counting = NO_SUMS, CountingCensored(self.study, simulate)
        for start in range(0, len(steps), size):
            batch = steps[start : start + size]
            sums = sums.merge(self.analysis.sample(counting, self.seed, batch))
        sums = sums.beside(counting.sums()).beside(patterns.sums())
        return sums.beside(checks.sums() if checks else NO_SUMS)

    def _max_batch_steps(self) -> int:
        question = self.study.question
        for_outputs = self.analysis.floats_per_output * len(question.labels)
        for_parameters = self.analysis.simulations * (len(question.parameters) // 8)
        return max(_BATCH_FLOATS // (for_outputs + for_parameters), 1)
