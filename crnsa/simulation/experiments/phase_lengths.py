"""Where each condition's trajectories start and end, and the state from which they resume."""

import copy
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from crnsa.formulas.expression import Expr, state
from crnsa.network.equations import RateEquations
from crnsa.network.experiment import (
    CONDITION,
    END,
    PREPARES,
    RESUMES,
    START,
    Before,
    resumed_value,
)
from crnsa.network.network import STEADY
from crnsa.network.relevance import relevant_part
from crnsa.network.statistics import total_of
from crnsa.noise import Array, OutputForm
from crnsa.simulation.continuous.steady_states import Settling, SteadyStates
from crnsa.simulation.experiments.reading_plan import Inputs, ReadingPlan, stacked
from crnsa.simulation.program import Usage

# The slowest relaxation times that noise gets, once the mean has settled. A variance relaxes twice
# as fast, so these leave out e⁻¹⁰ and e⁻²⁰ of it.
_RELAXATIONS = {OutputForm.SAMPLES: 5, OutputForm.MOMENTS: 10}


class Phases:
    """The rate equations find every steady state, whichever simulator then runs."""

    def __init__(
        self,
        plan: ReadingPlan,
        gives: OutputForm,
        equations: Callable[[], RateEquations],
        compile: Callable[[RateEquations], SteadyStates],
        has_own_events: bool,
    ) -> None:
        self.plan, self.gives = plan, gives
        befores = Counter(plan.experiment.condition(c).before for c in plan.simulated)
        # Noise must be carried through the phase itself, and so must an event that is still due.
        may_share = gives is OutputForm.MEAN and not has_own_events
        self._solved_apart = {
            before
            for before, count in befores.items()
            if before and (before.duration == STEADY or (may_share and count > 1))
        }
        steady = {output for output, time in plan.points if time == STEADY}
        self._of_before = self._of_outputs = None
        if self._solved_apart:
            whole = relevant_part(equations())
            totals = set(map(total_of, range(len(whole.outputs))))
            states = [x for x in (state(v.name) for v in whole.variables) if x not in totals]
            self._of_before = compile(_leading_to(states, whole))
        if steady and gives is not OutputForm.MEAN:
            outputs = [x for output, x in enumerate(equations().outputs) if output in steady]
            self._of_outputs = compile(_leading_to(outputs, equations()))

    def cancel(self) -> None:
        for solver in filter(None, (self._of_before, self._of_outputs)):
            solver.cancel()

    def counted_in(self, usage: Usage, max_steps: int) -> "Phases":
        other = copy.copy(self)
        other._of_before, other._of_outputs = map(copy.copy, (self._of_before, self._of_outputs))
        for solver in filter(None, (other._of_before, other._of_outputs)):
            solver.usage, solver.max_steps = usage, max_steps
        return other

    def inputs(self, parameters: Inputs, vectors: int) -> dict[int, Inputs]:
        """Return all that each condition's runs take, but for other outputs' values."""
        found: dict[int, Inputs] = {}
        starts: dict[Before | None, tuple[Inputs, Inputs]] = {}
        for number, readings in self.plan.simulated.items():
            before, own = self.plan.experiment.condition(number).before, {CONDITION: number}
            times = [reading.time for reading in readings]
            end: Array | float = max(times)
            with self.plan.naming(number):
                if before not in starts:
                    starts[before] = self._starts(before, {**parameters, **own}, vectors)
                of_the_mean, of_the_run = starts[before]
                if self._of_outputs and STEADY in times:
                    inputs = {**parameters, **own, **of_the_mean, END: STEADY}
                    settling = self._of_outputs.settling(
                        stacked(self._of_outputs.parameters, inputs, (vectors,))
                    )
                    last = max((time for time in times if time < STEADY), default=0)
                    end = np.maximum(settling.time + self._for_the_noise(settling), last)
            found[number] = {**parameters, **own, **of_the_run, END: end}
        return found

    def _starts(self, before: Before | None, known: Inputs, vectors: int) -> tuple[Inputs, Inputs]:
        """Return how the rate equations start, and how the study's own simulator does."""
        if before is None or self._of_before is None or before not in self._solved_apart:
            start = {START: -before.duration if before else 0}
            return start, start
        span = (0, STEADY) if before.duration == STEADY else (-before.duration, 0)
        inputs = {**known, PREPARES: 1, START: span[0], END: span[1]}
        parameters = stacked(self._of_before.parameters, inputs, (vectors,))
        if self.gives is OutputForm.MEAN:
            resumed = self._resumed(self._of_before.states(parameters))
            return resumed, resumed
        settling = self._of_before.settling(parameters)
        resumed, for_the_noise = self._resumed(settling.states), self._for_the_noise(settling)
        if self.gives is OutputForm.SAMPLES:
            return resumed, {START: -(settling.time + for_the_noise)}
        # Where the state is not isolated, it remembers the noise of the way there.
        early = -(np.where(settling.is_isolated, settling.passage, settling.time) + for_the_noise)
        return resumed, {**resumed, RESUMES: settling.is_isolated.astype(float), START: early}

    def _resumed(self, states: Array) -> Inputs:
        assert self._of_before
        names = map(resumed_value, self._of_before.variables)
        return {**dict(zip(names, states, strict=True)), RESUMES: 1, START: 0}

    def _for_the_noise(self, settling: Settling) -> Array:
        return _RELAXATIONS[self.gives] * settling.relaxation


def _leading_to(outputs: Iterable[Expr], equations: RateEquations) -> RateEquations:
    return relevant_part(replace(equations, outputs=tuple(outputs), statistics=()))
