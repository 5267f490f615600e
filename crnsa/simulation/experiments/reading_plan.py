"""Which runs of a kernel give an experiment's readings, and in what order."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from crnsa.formulas.expression import ONE, ZERO, Expr, apply, descendants, evaluator, symbol
from crnsa.network.building.experiment_binding import select
from crnsa.network.equations import RateEquations
from crnsa.network.experiment import CONDITION, ROUND, Experiment, Reading, neutral_inputs
from crnsa.network.network import Network, rewritten
from crnsa.network.statistics import total_of
from crnsa.noise import Array
from crnsa.simulation.failures import SimulationFailure, Snapshot, failure, values
from crnsa.simulation.kernel import Status

Inputs = Mapping[str, Array | float]  # by name
# A condition's number, and other outputs' values → a row for each of the kernel's points.
Run = Callable[[int, Inputs], Array]


class ReadingPlan:
    """A reading that needs no trajectory is *derived*, and NumPy evaluates it. One that uses
    another's value along its trajectory takes a replay, in a later round than that other."""

    def __init__(
        self, system: Network | RateEquations, experiment: Experiment, wanted: Sequence[Reading]
    ) -> None:
        self.experiment, self.wanted, self._system = experiment, wanted, system
        tracked = {statistic.output for statistic in system.statistics}
        self.derived = {
            output: formula
            for output, formula in enumerate(system.outputs)
            if formula.is_constant and output not in tracked
        }
        self.operands: dict[Reading, dict[str, Reading]] = {}  # by their inputs' names
        self.rounds: dict[Reading, int] = {}  # after which each is known
        for reading in wanted:
            self._need(reading)
        self.simulated: dict[int, list[Reading]] = defaultdict(list)  # by condition
        for reading in self.rounds:
            if reading.output not in self.derived:
                self.simulated[reading.condition].append(reading)
        points = [x[:2] for readings in self.simulated.values() for x in readings]
        self.points = list(dict.fromkeys(points)) or [(0, 0.0)]
        self._rows = {point: row for row, point in enumerate(self.points)}

    def _need(self, reading: Reading) -> int:
        if reading not in self.rounds:
            references = self.experiment.references
            names = sorted(self._symbols(reading.output) & references.keys())
            operands = {name: references[name].seen_from(reading) for name in names}
            self.operands[reading], replay = operands, reading.output not in self.derived
            rounds = [self._need(operand) + replay for operand in operands.values()]
            self.rounds[reading] = max(rounds, default=0)
        return self.rounds[reading]

    def _symbols(self, output: int) -> set[str]:
        """Of all that goes into an output. Past the outputs come facts, which read nothing."""
        system, total = self._system, total_of(output).name
        formulas = list(system.outputs[output : output + 1])
        formulas += [
            x for each in system.statistics if each.output == output for x in each.conditions
        ]
        if isinstance(system, Network):
            formulas += [rule.rate for rule in system.rate_rules if rule.variable == total]
        else:
            formulas += [flow.rate for flow in system.flows if flow.id == total]
        return set().union(*(formula.names("symbol") for formula in formulas))

    def kernel_system(self) -> Network | RateEquations:
        """Without the derived outputs, nor the inputs that only those read."""
        outputs = [ZERO if i in self.derived else x for i, x in enumerate(self._system.outputs)]
        system, read = replace(self._with_idle_integrals(), outputs=tuple(outputs)), set[str]()

        def note(formula: Expr) -> Expr:
            read.update(formula.names("symbol"))
            return formula

        rewritten(system, note)
        idle = self.experiment.references.keys() - read
        names = dict.fromkeys([*system.parameters, *sorted(read & {CONDITION, ROUND})])
        return replace(system, parameters=tuple(x for x in names if x not in idle))

    def _with_idle_integrals(self) -> Network | RateEquations:
        """An integral rests where it may be undefined: in the conditions that do not read it, and
        until the other outputs' values that it uses are known."""
        system, conditions = self._system, range(len(self.experiment.conditions) or 1)
        is_read = {
            (total_of(x.output).name, x.condition): apply("le", n, symbol(ROUND)) if n else ONE
            for x, n in self.rounds.items()
        }
        totals = {total_of(output).name for output in range(len(system.outputs))}

        def gated(name: str, rate: Expr) -> Expr:
            if name not in totals:
                return rate
            return apply("if", select([is_read.get((name, c), ZERO) for c in conditions]), rate, 0)

        if isinstance(system, Network):
            rules = (replace(x, rate=gated(x.variable, x.rate)) for x in system.rate_rules)
            return replace(system, rate_rules=tuple(rules))
        return replace(
            system, flows=tuple(replace(x, rate=gated(x.id, x.rate)) for x in system.flows)
        )

    def row(self, reading: Reading) -> int:
        return self._rows[reading[:2]]

    @contextmanager
    def naming(self, condition: int) -> Iterator[None]:
        """Say under which condition a simulation failed."""
        try:
            yield
        except SimulationFailure as failure:
            name = self.experiment.condition(condition).name
            raise failure.in_condition(name) if name else failure from None


class Values:
    """The readings of one call, as far as they are known. All arrays broadcast together."""

    def __init__(self, plan: ReadingPlan, parameters: Inputs) -> None:
        self.plan, self.parameters = plan, parameters
        self._known: dict[Reading, Array] = {}

    def simulate(self, run: Run) -> None:
        plan = self.plan
        for current in range(max(plan.rounds.values()) + 1):
            for condition, readings in plan.simulated.items():
                if any(plan.rounds[reading] == current for reading in readings):
                    rows = run(condition, self.replayed(condition, current))
                    self.keep([x for x in readings if plan.rounds[x] <= current], rows)

    def keep(self, readings: Sequence[Reading], rows: Array) -> None:
        # Copies, so that the rows which this condition does not read can be freed.
        self._known |= {reading: rows[self.plan.row(reading)].copy() for reading in readings}

    def replayed(self, condition: int, up_to_round: float = np.inf) -> dict[str, Array]:
        """Return the other outputs' values that a condition's trajectory reads."""
        plan = self.plan
        known = {
            name: self[operand]
            for reading in plan.simulated[condition]
            if plan.rounds[reading] <= up_to_round
            for name, operand in plan.operands[reading].items()
        }
        return known and known | {ROUND: np.array(up_to_round, dtype=float)}

    def __getitem__(self, reading: Reading) -> Array:
        if reading not in self._known:
            self._known[reading] = self.evaluator(reading)(self.plan.derived[reading.output])
        return self._known[reading]

    def wanted(self, reading: Reading) -> Array:
        """Return a value that must be finite, which one that only serves another need not be."""
        value, plan = self[reading], self.plan
        is_of_the_config = reading.output < len(plan.experiment.labels)
        is_derived = reading.output in plan.derived and plan.operands[reading]
        if is_of_the_config and is_derived and not np.isfinite(value).all():
            raise self._undefined(reading, ~np.isfinite(value))
        return value

    def _undefined(self, reading: Reading, where: NDArray[np.bool_]) -> SimulationFailure:
        """Blame the derived output in which the first of some faults began."""
        plan, label = self.plan, self.plan.experiment.label

        def first(x: Array | float) -> float:
            x, is_fault = np.broadcast_arrays(x, where)
            return float(x[is_fault][0])

        operands = {x: first(self[x]) for x in plan.operands[reading].values()}
        for operand, value in operands.items():
            if operand.output in plan.derived and not np.isfinite(value):
                return self._undefined(operand, where)
        evaluate, parts = self.evaluator(reading), descendants([plan.derived[reading.output]])
        divides = any(x.op == "div" and first(evaluate(x.args[1])) == 0 for x in parts)
        fault = "divides by zero" if divides else "is infinite or undefined"
        known = values({label(x): value for x, value in operands.items()})
        return failure(
            Status.DONE,  # as the kernel is
            Snapshot(reading.time, {name: first(x) for name, x in self.parameters.items()}, {}),
            f'the output "{label(reading)}" {fault} in one simulation'
            + f", where {known}" * bool(known)
            + ". No sample may be dropped.",
            remedy="Guard its formula, for example with piecewise(a / b, b > 0, 0).",
        )

    def evaluator(self, derived: Reading) -> Callable[[Expr], Array]:
        operands = {name: self[x] for name, x in self.plan.operands[derived].items()}
        values = {**self.parameters, CONDITION: derived.condition, **operands}
        return evaluator({symbol(name): value for name, value in values.items()})


def stacked(names: Sequence[str], inputs: Inputs, shape: tuple[int, ...]) -> Array:
    """Return a kernel's parameters, with shape (parameter, *shape)."""
    values, parameters = {**neutral_inputs(names), **inputs}, np.empty((len(names), *shape))
    for row, name in zip(parameters, names, strict=True):
        row[...] = values[name]
    return parameters
