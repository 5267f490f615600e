"""The variance of each output in the linear noise approximation, by its adjoint.

Along the mean path x(t), a small deviation at time t changes an output g(x(T)) by λ(t) times as
much, where λ′ = −Jᵀλ and λ(T) = ∇g. Reaction j, with rate aⱼ and stoichiometry Sⱼ, adds noise of
variance aⱼ dt along Sⱼ. So

    Var g = Σⱼ ∫ aⱼ (λ · Sⱼ)² dt,

and term j is that reaction's part. This equals ∇gᵀ C ∇g for the covariance C of Elf and Ehrenberg
(Genome Res. 13, 2475), and needs no n × n matrix. Each output takes one backward solve, and so
does a weighted sum of outputs at any times (members.py).
"""

import math
from collections import defaultdict

from crnsa.formulas.expression import TIME, Expr, apply, state
from crnsa.simulation.compiler.ir import REAL, Local, Value, where
from crnsa.simulation.continuous import rodas5p
from crnsa.simulation.continuous.algebra.arithmetic import Reduction, WeightedSum
from crnsa.simulation.continuous.linear_noise.jumps import Jumps
from crnsa.simulation.continuous.linear_noise.members import Members
from crnsa.simulation.continuous.linear_noise.path_record import Kind, PathRecord
from crnsa.simulation.continuous.mean_path import MeanPath
from crnsa.simulation.continuous.rosenbrock import Rosenbrock
from crnsa.simulation.kernel import Status
from crnsa.simulation.stepping.interpolant import Interpolant
from crnsa.simulation.stepping.step_length import next_length

# Gauss's rule with three points on (0, 1); the middle one comes last.
_QUADRATURE = ((0.5 - math.sqrt(0.15), 5 / 18), (0.5 + math.sqrt(0.15), 5 / 18), (0.5, 8 / 18))
_DIFFERENCE = 1e-6  # of a step, for ∂(Jᵀλ)/∂t
_FIRST_STEP = 0.2  # of the shortest time scale
_ONSET = 1e-3  # of a step of the path
_FLOOR = 1.0


class NoiseIntegral:
    """A backward step stays within one step of the mean path, where that is a polynomial."""

    def __init__(self, mean: MeanPath, record: PathRecord, by_reaction: bool) -> None:
        self.batch, self.system, self.kernel = mean.batch, mean.system, mean.kernel
        self.record = record
        self.code, self.work, self.layout = mean.code, mean.work, mean.layout
        code, layout, arithmetic = self.code, self.layout, self.system.arithmetic
        self.size, self.reactions = mean.size, self.kernel.network.reactions
        self.counts = sum(variable.is_count for variable in self.kernel.network.variables)
        self.adjoint = layout.slots(self.size)
        self.symbols = [state(f"adjoint {x.name}") for x in self.system.unknowns]
        layout.slot_of |= {x: self.adjoint + i for i, x in enumerate(self.symbols)}
        lu = self.system.matrix(transposed=True)
        self.method = Rosenbrock(arithmetic, lu, self.adjoint, has_time=True)
        self.jumps = Jumps(self.system, record, mean.crossings.conditions, self.symbols)
        effects = {x: self.adjoint + i for x, i in self.system.number.items()}
        effects[TIME] = layout.slot_of[self.jumps.effect_of_time]
        self.members = Members(mean, record, effects)
        # The step of the mean path that each lane is in, and the fraction of it still to go.
        self.path = mean.method.path
        self.path_start, self.path_length, self.left, self.fraction = (
            layout.slots() for _ in range(4)
        )
        self.length, self.was_accepted, self.variance = (layout.slots() for _ in range(3))
        self.entered_at = layout.slots()  # the fraction at which the next step is entered, at most
        self.until = layout.slots()  # the fraction at which a member is due in this step, or 0
        self.intensities = layout.slots(len(self.reactions))
        # With noise by reaction: each one's part so far, and in the step being tried.
        self.parts = layout.slots(2 * len(self.reactions)) if by_reaction else None
        self.pushes = layout.slots(len(self.system.terms))
        with code.subroutine() as self._move:
            fraction = self.work.real[self.fraction]
            with code.each(0, self.size) as i:
                self.work.real[i + layout.variables] = self.path.at(i, fraction)
            length, start = self.work.real[self.path_length], self.work.real[self.path_start]
            self.work.real[layout.time] = length.times_plus(fraction, start)
        with code.subroutine() as self._update_derivatives:
            self.system.update_derivatives()
        with code.subroutine() as self._add_slope:
            self._build_slope()
        with code.subroutine() as self._set_matrix:
            self.system.set_minus_jacobian(lu, transposed=True)
        with code.subroutine() as self._set_intensities:
            arithmetic.formulas(dict(enumerate(self._intensity_formulas(), self.intensities)))

    def _build_slope(self) -> None:
        """Add Jᵀλ = Σ ∇rate × (λ · change), which is λ's derivative in reversed time."""
        system, sums, rows = self.system, [], defaultdict(list)
        for j, (term, gradient) in enumerate(zip(system.terms, system.gradients, strict=True)):
            if slopes := {x: slope for x, slope in gradient.items() if x is not TIME}:
                terms = [(-change, self.adjoint + i) for i, change in term.changes.items()]
                sums.append(WeightedSum(self.pushes + j, terms))
                for x, slope in slopes.items():
                    rows[system.number[x]].append((system.slot_of[slope], self.pushes + j))
        system.arithmetic.weighted_sums(sums)
        system.arithmetic.reductions(
            [Reduction(self.method.slope + k, row) for k, row in rows.items()]
        )

    def _intensity_formulas(self) -> list[Expr]:
        """aⱼ (λ · Sⱼ)²"""
        formulas = []
        for reaction in self.reactions:
            terms = [self.symbols[self.system.number[state(s)]] * n for s, n in reaction.changes]
            effect = apply("pow", apply("add", *terms), 2)
            formulas.append(apply("abs", self.system.guarded(reaction.rate)) * effect)
        return formulas

    def run(self) -> None:
        """After the mean path has been run and recorded."""
        code = self.code
        with code.each(0, self.members.combinations()) as combination:
            self._start(combination)
            with code.loop() as loop:
                self._read_back()
                live = self.work.real[self.left] > 0
                loop.leave_if(~live.any())
                self.batch.count_step(live)
                self._step(live)
            parts = 0 if self.parts is None else len(self.reactions)
            row = combination * (1 + parts) + len(self.batch.points)
            with code.each(0, self.kernel.lanes) as lane:
                real = self.work.lane(lane).real
                self.batch.write(row, lane, real[self.variance])
                if self.parts is not None:
                    with code.each(0, parts) as j:
                        self.batch.write(row + j + 1, lane, real[j + self.parts])

    def _start(self, combination: Value) -> None:
        """With λ = 0, at each lane's latest member."""
        real = self.work.real
        self.batch.restart_count()
        real[self.variance], real[self.left], real[self.until] = 0, 0, 0
        real[self.length], real[self.was_accepted], real[self.path_length] = math.inf, 1, 1
        real[self.layout.slot_of[self.jumps.effect_of_time]] = 0
        self._clear(self.adjoint, self.size)
        if self.parts is not None:
            self._clear(self.parts, len(self.reactions))
        with self.code.each(0, self.kernel.lanes) as lane:
            self.members.queue(lane, combination)
            work, (records, fraction) = self.work.lane(lane), self.members.next_place(lane)
            work.integer[self.record.count] = records.at_least(0) + (fraction > 0).as_integer()
            work.real[self.entered_at] = where(fraction > 0, fraction, 1)

    def _clear(self, first: int, count: int) -> None:
        with self.code.each(first, first + count) as slot:
            self.work.real[slot] = 0

    def _read_back(self) -> None:
        """Take each lane past the members and jumps that it has come to, up to its next stretch."""
        code, has_arrived = self.code, self.work.real[self.left] <= self.work.real[self.until]
        with code.each_lane(has_arrived) as lane, code.loop() as loop:
            work = self.work.lane(lane)
            records, fraction = self.members.next_place(lane)
            unread = work.integer[self.record.count]
            is_near = records.equals(unread)
            work.real[self.until] = until = where(is_near, fraction, 0)
            loop.leave_if((work.real[self.left] > until) | (unread.equals(0) & ~is_near))
            with code.when(is_near):
                self.members.take_in(lane)
                work.real[self.length] = math.inf
            with code.when(~is_near):
                self._read_record(lane)

    def _read_record(self, lane: Value) -> None:
        work, entry = self.work.lane(lane), self.record.take(lane)
        for kind in map(Kind, self.code.cases(entry[0].as_integer(), len(Kind))):
            if kind == Kind.STEP:
                self.record.restore(lane, entry, self.path.start, Interpolant.VECTORS)
                work.real[self.path_start] = work.real[self.layout.time]
                work.real[self.path_length] = entry[1]
                work.real[self.left] = entry[2].at_most(work.real[self.entered_at])
                work.real[self.entered_at] = 1
            elif kind != Kind.OUTPUT:
                self.jumps.carry_back(lane, kind, entry)
                work.real[self.length] = math.inf

    def _slope_at(self, fraction: Value) -> None:
        self.work.real[self.fraction] = fraction
        self._move()
        self._update_derivatives()
        self._add_slope()

    def _step(self, live: Value) -> None:
        code, real, method = self.code, self.work.real, self.method
        assert method.time_slope is not None
        left, until, whole = real[self.left], real[self.until], real[self.path_length]
        self._clear(method.slope, self.size)
        self._slope_at(left)
        self._set_matrix()
        wanted = Local(real[self.length])
        with code.when((wanted.value >= math.inf).any()):
            afresh = (code.constant(_FIRST_STEP) / method.fastest_rate()).at_most(whole)
            wanted.value = where(wanted.value >= math.inf, afresh, wanted.value)
        # Equal steps to the end of the stretch, rather than a last one that is tiny.
        steps = -code.intrinsic("floor", -((left - until) * whole / wanted.value) * 0.95)
        part = where(live, (left - until) / steps.at_least(1), 1)
        h = part * whole
        # ∂(Jᵀλ)/∂t is a difference, since J changes with the path.
        with code.each(0, self.size) as i:
            real[i + method.time_slope] = real[i + method.slope]
            real[i + method.slope] = -real[i + method.slope]
        self._slope_at(part.times_plus(-_DIFFERENCE, left))
        per_time = code.constant(1 / _DIFFERENCE) / h
        with code.each(0, self.size) as i:
            difference, slope = real[i + method.slope], real[i + method.time_slope]
            real[i + method.time_slope], real[i + method.slope] = difference * per_time, slope

        def add_slope(stage: int) -> None:
            if rodas5p.NODES[stage] == rodas5p.NODES[stage - 1]:
                self._add_slope()
            else:
                self._slope_at(part.times_plus(-rodas5p.NODES[stage], left))

        method.step(h, add_slope)
        method.complete_path()
        gain, gain_error = self._integrate(left, part, h)
        error = self._adjoint_error(real[self.variance] + gain)
        error = where(gain_error > error, gain_error, error)
        is_accepted = live & (error <= 1)
        self.kernel.fail_if(live & ~is_accepted & (part < 1e-15), Status.STALLED)
        method.keep(is_accepted)
        self.work.set_where(is_accepted, self.variance, real[self.variance] + gain)
        if self.parts is not None:
            with code.each(self.parts, self.parts + len(self.reactions)) as slot:
                self.work.set_where(
                    is_accepted, slot, real[slot] + real[slot + len(self.reactions)]
                )
        self.work.set_where(is_accepted, self.left, where(steps <= 1, until, left - part))
        length = next_length(h, error, real[self.was_accepted].as_truth())
        # A step that the path cut short says nothing against a longer one.
        real[self.length] = where(is_accepted & (steps <= 1), length.at_least(wanted.value), length)
        real[self.was_accepted] = is_accepted.as_real()

    def _integrate(self, left: Value, part: Value, h: Value) -> tuple[Value, Value]:
        """The variance that the step adds, and its squared error in tolerances."""
        code, real, count = self.code, self.work.real, len(self.reactions)
        gain = code.constant(0, REAL, self.kernel.lanes)
        if self.parts is not None:
            self._clear(self.parts + count, count)
        for node, weight in _QUADRATURE:
            real[self.fraction] = part.times_plus(-node, left)
            self._move()
            with code.each(0, self.size) as i:
                real[i + self.adjoint] = self.method.path.at(i, code.constant(node))
            self._set_intensities()
            total = Local(code.constant(0, REAL, self.kernel.lanes))
            with code.each(0, count) as j:
                total.value += real[j + self.intensities]
                if self.parts is not None:
                    slot = j + (self.parts + count)
                    real[slot] = real[j + self.intensities].times_plus(h * weight, real[slot])
            gain = total.value.times_plus(h * weight, gain)
        # For an exponential, Gauss's rule errs by about 0.01 times the cube of the midpoint rule's
        # relative error.
        midpoint_error = (gain - total.value * h) / (gain + 1e-300)
        relative = midpoint_error * midpoint_error * midpoint_error * 0.01
        error = relative * gain / (real[self.variance] + gain + 1e-300) / self.batch.tolerance()
        # Where the noise sets in as a power of time, that estimate never shrinks with the step.
        error = where(real[self.variance].equals(0) & (part < _ONSET), 0, error)
        return gain, where(gain < math.inf, error * error, math.inf)

    def _adjoint_error(self, variance: Value) -> Value:
        """Squared, in tolerances. λᵢ is weighed by the usual size of its variable's noise,
        and its error is small enough if it is so against the output's whole deviation."""
        code, real, method = self.code, self.work.real, self.method
        lanes = self.kernel.lanes
        weights = self.layout.slots(self.size)
        deviation, squares = (
            Local(code.intrinsic("sqrt", variance)),
            Local(code.constant(0, REAL, lanes)),
        )
        with code.each(0, self.size) as i:
            size = abs(real[i + self.layout.variables])
            weight = where(i < self.counts, code.intrinsic("sqrt", size + 1), size * 0.01)
            real[i + weights] = weight
            end = real[i + method.path.start] + real[i + method.path.change]
            effect = where(i < self.counts, abs(end) * weight, 0)
            deviation.value = effect.at_least(deviation.value)
        with code.each(0, self.size) as i:
            before = real[i + method.path.start]
            own = (
                abs(before + real[i + method.path.change]).at_least(abs(before)) * real[i + weights]
            )
            ratio = (
                real[i + method.slope]
                * real[i + weights]
                / deviation.value.times_plus(_FLOOR, own + 1e-150)
            )
            squares.value = ratio.times_plus(ratio, squares.value)
        tolerance = self.batch.tolerance()
        return squares.value / (tolerance * tolerance * max(self.size, 1))
