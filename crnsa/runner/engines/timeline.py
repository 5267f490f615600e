"""The trajectories that one simulation of a study takes, and when each starts and ends."""

import functools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from crnsa.config.study import NetworkStudy
from crnsa.network.experiment import END, START, Experiment, Reading
from crnsa.network.network import STEADY
from crnsa.noise import Array, OutputForm
from crnsa.records import BurnIn
from crnsa.runner.engines.engine import medians
from crnsa.schemes.sampling.draws import Draws
from crnsa.simulation.experiments.phase_lengths import Phases
from crnsa.simulation.experiments.reading_plan import ReadingPlan
from crnsa.simulation.failures import SimulationFailure

_VECTORS = 128  # whose burn-ins stand for those of the run


class Spans(NamedTuple):
    """One for each parameter vector."""

    start: Array
    end: Array


class Timeline:
    """Its times are finite, and those of exact simulation, whichever simulator the study has."""

    def __init__(self, study: NetworkStudy, phases: Phases | None = None) -> None:
        """`phases` are those of an exact simulator, if one has been compiled."""
        self.study, self._phases = study, phases
        self.experiment = study.experiment or Experiment()
        self.plan = ReadingPlan(study.network, self.experiment, study.coordinates.readings)
        # Of each output in each condition, with those that only serve others.
        self.times: dict[tuple[int, int], list[float]] = {}
        for reading in sorted(self.plan.rounds):
            if not self.is_derived(reading):
                self.times.setdefault((reading.output, reading.condition), []).append(reading.time)

    @functools.cached_property
    def trajectories(self) -> int:
        """One for each condition, and one for each replay."""
        simulated, rounds = self.plan.simulated.values(), self.plan.rounds
        return max(sum(len({rounds[x] for x in readings}) for readings in simulated), 1)

    def is_derived(self, reading: Reading) -> bool:
        """From other readings."""
        return reading.output in self.plan.derived and bool(self.plan.operands.get(reading))

    def has_run_by(self, reading: Reading) -> bool:
        """Whether any reaction may have fired before a reading, or before one of its operands."""
        if self.is_derived(reading):
            return any(map(self.has_run_by, self.plan.operands[reading].values()))
        conditions = self.experiment.conditions[reading.condition :][:1]
        return reading.time > 0 or any(condition.before for condition in conditions)

    def spans(self, parameters: Array) -> dict[int, Spans]:
        """By condition. `parameters` has shape (parameter, vector)."""
        self._phases = self._phases or self.study.recipe.phases(self.plan, OutputForm.SAMPLES)
        vectors = parameters.shape[1]
        named = dict(zip(self.study.question.names, parameters, strict=True))
        return {
            condition: Spans(*(np.broadcast_to(inputs[x], vectors) for x in (START, END)))
            for condition, inputs in self._phases.inputs(named, vectors).items()
        }

    def cancel(self) -> None:
        if self._phases:
            self._phases.cancel()

    def burn_ins(self) -> Iterator[BurnIn]:
        """How long exact simulation waits for each kind of steady state, whatever the seed."""
        simulated = self.plan.simulated
        before = [c for c in simulated if self.experiment.condition(c).starts_steady]
        after = [c for c, readings in simulated.items() if any(x.time == STEADY for x in readings)]
        if not (before or after):
            return
        draws = Draws(self.study.question, 0, "burn-in", range(_VECTORS))
        try:
            spans = self.spans(draws.parameters(1)[:, 0])
        except SimulationFailure:  # the run itself will report a real fault, if it meets it
            spans = self.spans(medians(self.study)[:, 0])
        for phase, lengths in (
            ("before", [-spans[c].start for c in before]),
            ("output", [spans[c].end for c in after]),
        ):
            if lengths:
                low, middle, high = (float(f"{x:.2g}") for x in np.quantile(lengths, [0, 0.5, 1]))
                yield BurnIn(phase=phase, typical=middle, shortest=low, longest=high)
