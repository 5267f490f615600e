"""Rate equations compiled into a function from parameters to the outputs' moments."""

import copy
import threading
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from crnsa import limits
from crnsa.errors import InputError
from crnsa.formulas.expression import TooLarge
from crnsa.formulas.rounding import Rounding
from crnsa.network.equations import RateEquations
from crnsa.network.network import rewritten
from crnsa.network.relevance import relevant_part
from crnsa.noise import Array, Noise
from crnsa.simulation.compiled import Solves
from crnsa.simulation.compiler import machine
from crnsa.simulation.compiler.ir import TRUTH
from crnsa.simulation.continuous.accuracy.retries import Retries
from crnsa.simulation.continuous.algebra.arithmetic import Arithmetic
from crnsa.simulation.continuous.batch import Batch, Row
from crnsa.simulation.continuous.linear_noise.members import MemberTable
from crnsa.simulation.continuous.linear_noise.noise_integral import NoiseIntegral
from crnsa.simulation.continuous.linear_noise.path_record import PathRecord
from crnsa.simulation.continuous.mean_path import MeanPath
from crnsa.simulation.continuous.settling.stability import Stability
from crnsa.simulation.continuous.solver_failures import EVENTS_A_STEP, explain
from crnsa.simulation.continuous.system import System
from crnsa.simulation.kernel import Control, Kernel, Status
from crnsa.simulation.program import Program, Report, Usage
from crnsa.simulation.schedule import Point
from crnsa.simulation.stepping.crossings import with_passing

_FIRST_RECORDS = 512


@dataclass(frozen=True)
class Combination:
    """A weighted sum of some of a solver's points, none of which is a fact."""

    points: Sequence[int]
    weights: Array  # (member, vector)


class SolverKernel(Kernel[RateEquations]):
    """The code of a solver. It writes a row for each point's mean. `with_noise`, each combination
    then has one for its variance, and `by_reaction`, one for each reaction's part of that."""

    def __init__(
        self,
        equations: RateEquations,
        points: Sequence[Point],
        processor: machine.Processor,
        with_noise: bool,
        by_reaction: bool,
        is_rough: bool = False,
    ) -> None:
        # Two vectors at once hide the waits of an elimination, until they crowd the cache.
        vectors = 2 if equations.integrated <= 40 else 1
        equations, passing = with_passing(equations)
        equations = rewritten(equations, Rounding(set()).tolerant)
        super().__init__(equations, vectors * processor.vector_doubles, processor.has_fma, more=4)
        self.code.is_rough = True
        self.columns = 1 + with_noise + by_reaction * len(equations.reactions)
        batch, arithmetic = Batch(self, points), Arithmetic(self)
        self.time_table = batch.schedule.time_table
        system = System(arithmetic, equations)
        record = PathRecord(self, self.more[1], len(batch.schedule.times)) if with_noise else None
        mean = MeanPath(batch, system, record, passing, checks_outputs=not is_rough)
        noise = NoiseIntegral(mean, record, by_reaction) if record else None
        self.settles = mean.settler is not None
        self.record_width = record.width if record else 0
        # In a step, roughly.
        self.operations = mean.method.lu.operations + 8 * (
            len(mean.method.lu.slot_of) + 5 * len(system.terms) + 10 * equations.integrated + 10
        )
        # Building the parts above has shown which constants and numbers they need.
        arithmetic.fill_numbers()
        with batch.each():
            self.set_initial_state(self.code.constant(True, TRUTH, self.lanes))
            batch.restart_count()
            mean.run()
            if noise:
                noise.run()
        self.code.finish(Status.DONE)


class Solver:
    """Any number of threads may call it at once."""

    def __init__(
        self,
        equations: RateEquations,
        points: Sequence[Point],
        max_events: int,
        with_noise: bool = False,
        by_reaction: bool = False,
        processor: machine.Processor | None = None,
        is_rough: bool = False,
    ) -> None:
        """`is_rough` is for a survey, in which values far below their variable's scale need not be
        right. It repeats only the solves that fail, and compiles no check of the outputs."""
        self._is_rough = is_rough
        equations = relevant_part(equations)
        self.equations, self.points, self.usage = equations, points, Usage()
        self.max_steps = max(1, max_events // EVENTS_A_STEP)
        processor = processor or machine.host()
        try:
            kernel = SolverKernel(equations, points, processor, with_noise, by_reaction, is_rough)
        except TooLarge as error:
            raise InputError(f"the derivative of a formula of the model {error}.") from None
        self.lanes, self.columns, self.operations = kernel.lanes, kernel.columns, kernel.operations
        self._record_width, self._records = kernel.record_width, _FIRST_RECORDS + 2 * len(points)
        self._program = Program(kernel, processor)
        self._time_table = kernel.time_table
        self._stability = Stability(equations, points) if kernel.settles else None
        self._lock = threading.Lock()
        self._times = np.array([time for _, time in points])
        self._are_facts = np.array([formula >= len(equations.outputs) for formula, _ in points])
        alone = np.flatnonzero(~self._are_facts & with_noise)
        self._each_alone = MemberTable([1] * len(alone), alone)

    def at_times(self, times: Array) -> "Solver":
        """The same compiled code, with as many other times in the place of its distinct ones.
        They must rise from the same first time, and it is they that keep the steps short."""
        known = sorted({time for _, time in self.points})
        assert (len(times), times[0]) == (len(known), known[0])
        other = copy.copy(self)
        other._program = self._program.with_table(self._time_table, times)
        return other

    def cancel(self) -> None:
        """Make every call, running or later, raise Cancelled."""
        self._program.cancel()

    def __call__(self, parameters: Array, tolerance: float) -> Array:
        """(parameter, ...) → (point, column, ...). The columns are the mean, the variance and its
        parts, as far as they were asked for. A fact has no variance."""
        shape = parameters.shape[1:]
        flat = parameters.reshape(len(parameters), int(np.prod(shape)))
        alone = self._each_alone.points
        means, variances = self._moments(
            flat, tolerance, self._each_alone, np.ones((len(alone), flat.shape[1]))
        )
        outputs = means
        if self.columns > 1:
            outputs = np.zeros((len(self.points), self.columns, flat.shape[1]))
            outputs[:, 0], outputs[alone, 1:] = means, variances
        return outputs.reshape(len(self.points), self.columns, *shape)

    def combined(
        self, parameters: Array, tolerance: float, combinations: Sequence[Combination] = ()
    ) -> tuple[Array, Array]:
        """(parameter, vector) → the means (point, vector), and the variances with their parts
        (combination, columns − 1, vector). A variance is NaN where a weight is not finite."""
        sizes = [len(each.points) for each in combinations]
        points = np.array([point for each in combinations for point in each.points], np.int64)
        weights = np.vstack([parameters[:0], *(each.weights for each in combinations)])
        assert len(weights) == len(points)
        assert not self._are_facts[points].any()
        assert self.columns > 1 or not combinations
        owners, is_finite = np.repeat(np.arange(len(sizes)), sizes), np.isfinite(weights)
        order = np.lexsort((self._times[points], owners))
        table, weights = MemberTable(sizes, points[order]), np.where(is_finite, weights, 0)[order]
        means, variances = self._moments(parameters, tolerance, table, weights)
        members, vectors = np.nonzero(~is_finite)
        variances[owners[members], :, vectors] = np.nan
        return means, variances

    def _moments(
        self, parameters: Array, tolerance: float, members: MemberTable, weights: Array
    ) -> tuple[Array, Array]:
        flat, vectors = np.concatenate([parameters, weights]), parameters.shape[1]
        more = [members.integers, members.queues(self.lanes)]
        rows = len(self.points) + members.combinations * (self.columns - 1)
        outputs = np.empty((rows, 0))
        retries, waiting = Retries(vectors, tolerance), np.arange(vectors)
        while len(waiting):
            in_lanes = np.append(waiting, waiting[-1:].repeat(-len(waiting) % self.lanes))
            settings = retries.settings(
                in_lanes, len(self.equations.variables) if self._stability else 0
            )
            values = np.empty((rows, len(in_lanes)))
            report = self._solve(flat.take(in_lanes, axis=1), settings, values, more)
            done = len(waiting)
            if report.status != Status.DONE:
                done = report.finished
                if final := retries.after_failure(in_lanes[done + report.failed_lane], report):
                    raise explain(
                        self.equations, final.status, final.culprit, final.failed, self.max_steps
                    )
            if outputs.size:
                outputs[:, waiting[:done]] = values[:, :done]
            else:  # the first round has all vectors in order, and is usually the only one
                outputs = values[:, :vectors]
            is_unsure = (settings[Row.IS_UNSURE, :done] > 0) & (not self._is_rough)
            again = retries.with_lower_floor(waiting[:done][is_unsure])
            if self._stability:
                unstable = self._stability.to_repeat(parameters, settings, waiting[:done], retries)
                again = np.union1d(again, unstable)
            waiting = np.concatenate([waiting[done:], again])
        means, variances = outputs[: len(self.points)], outputs[len(self.points) :]
        return means, variances.reshape(members.combinations, self.columns - 1, vectors)

    def _solve(
        self, parameters: Array, settings: Array, outputs: Array, members: Sequence[NDArray[Any]]
    ) -> Report:
        """One call of the kernel, with as much room for the mean paths as they turn out to need."""
        most_records = limits.PATH_BYTES // (8 * self.lanes * max(self._record_width, 1))
        while True:
            records = min(self._records, most_records)
            control = {
                Control.STEPS: parameters.shape[1],
                Control.MAX_EVENTS: self.max_steps,
                Control.PATH_RECORDS: records,
            }
            paths = np.empty(self.lanes * records * self._record_width)
            report = self._program(control, parameters, outputs, [settings, paths, *members])
            if report.status != Status.PATH_FULL or records == most_records:
                break
            self._records = 4 * records
        with self._lock:
            self.usage.events += report.usage.events
            self.usage.lane_passes += report.usage.lane_passes
        return report


@dataclass(frozen=True)
class SolverAtTolerance:
    """A solver as a function of parameters and noise, which it does not read."""

    solver: Solves
    tolerance: float

    def __call__(self, parameters: Array, noise: Noise) -> Array:
        return self.solver(parameters, self.tolerance)

    @property
    def usage(self) -> Usage:
        return self.solver.usage

    def limited_to(self, max_events: int) -> "SolverAtTolerance":
        other = copy.copy(self.solver)
        other.max_steps, other.usage = max(1, max_events // EVENTS_A_STEP), Usage()
        return SolverAtTolerance(other, self.tolerance)

    def cancel(self) -> None:
        self.solver.cancel()
