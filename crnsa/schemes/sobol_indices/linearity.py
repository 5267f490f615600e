"""What SQ's simulations say of the best linear fit: coefficients, nonlinearity, interventions.

The coefficient of parameter k is c[k] = Cov(Q, z[k]), and its slope is c[k] / sd(θ[k]). The
nonlinearity of some parameters is their total index less the sum of their c² (thesis section 2.4).
Both hold only for independent parameters, so none of this is reported for the others.
"""

import functools
import operator
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from crnsa.noise import Array
from crnsa.schemes.question import Question, Shift
from crnsa.schemes.scheme import Quantity
from crnsa.schemes.statistics.delta_method import DeltaEstimate, SampleMeans
from crnsa.schemes.statistics.sums import Flags, Statistics, Sums


class Linearity:
    def __init__(self, question: Question) -> None:
        self.question = question
        self.sds = question.sds
        factors = question.factors
        self.groups = {name: factors[name] for name in factors if name in question.groups}
        self.dependent = question.dependent
        shifted_sets = [sorted(intervention.shift) for intervention in question.interventions]
        # Each of these has a nonlinearity of its own, and so a table.
        self.parameter_sets = [*self.groups.values(), *shifted_sets]
        # The parameters that each row after row 0 exchanges. An intervention needs the total
        # index of those that it shifts, which may take one more row.
        self.exchanges = list(factors.values())
        for members in shifted_sets:
            if members not in self.exchanges:
                self.exchanges.append(members)
        self.row_of_parameter = np.zeros(len(question.parameters), int)
        for row, members in enumerate(factors.values(), 1):
            self.row_of_parameter[members] = row

    def tables(
        self, moment: str, parameters: Array, side_difference: Array, totals: Array, variance: Array
    ) -> dict[str, Statistics]:
        """Each step's coefficients, beside the total indices that they are compared with.

        Shapes: `parameters` (parameter, side, step); `side_difference` (output, row, step);
        `totals` (output, exchange, step); `variance` (output, step).
        """
        pooled, own_swap = self._coefficients(parameters, side_difference)

        def table_of_set(members: Iterable[int], total: Array) -> Statistics:
            return {"total": total} | {str(member): own_swap[:, member] for member in members}

        tables = {
            f"{moment} linear": {
                "coefficient": pooled,
                "own": own_swap,
                "total": totals[:, self.row_of_parameter - 1],
                "variance": variance[:, None],
            },
            f"{moment} all": table_of_set(range(len(parameters)), variance),
        }
        for members in self.parameter_sets:
            total = totals[:, self.exchanges.index(members)]
            tables[f"{moment} {members}"] = table_of_set(members, total)
        return tables

    def _coefficients(self, parameters: Array, side_difference: Array) -> tuple[Array, Array]:
        """Two unbiased estimates of c[k], each with shape (output, parameter, step).

        With g[l] the moment on side 0 of row l less that on side 1, and Δz the same for z[k]:

            pooled     the mean over the rows of ±½ g[l] Δz, with minus in the row that exchanges k
            own swap   ¼ (g[0] − g[k]) Δz

        The pooled one is reported (thesis section 2.14). The own swap errs together with the total
        index, so the nonlinearity, which is their difference, is more precise with it.
        """
        dz = (parameters[:, 0] - parameters[:, 1]) / self.sds[:, None]
        rows = 1 + len(self.question.factors)
        in_own_row = side_difference[:, self.row_of_parameter]
        in_all_rows = side_difference[:, :rows].sum(axis=1, keepdims=True)
        pooled = (in_all_rows - 2 * in_own_row) * (dz / (2 * rows))
        own_swap = (side_difference[:, :1] - in_own_row) * (dz / 4)
        return pooled, own_swap

    def estimates(self, moment: str, sums: Sums, has_effect: Flags) -> Iterator[Quantity]:
        """`has_effect`, with shape (output, factor), says where a factor changed the moment."""
        means = SampleMeans(sums.centred[f"{moment} linear"])
        total = means["total"].known_to_vary(has_effect[:, self.row_of_parameter - 1])
        yield from self._parameter_estimates(moment, means, total)
        for name, members in self.groups.items():
            if self.dependent.intersection(members):
                continue
            means = SampleMeans(sums.centred[f"{moment} {members}"])
            total, coefficients = self._total_and_coefficients(means, members, has_effect)
            yield from nonlinearity_estimates(moment, total, list(coefficients.values()), [name])
        if not self.dependent:
            means, everyone = SampleMeans(sums.centred[f"{moment} all"]), range(len(self.sds))
            total, coefficients = self._total_and_coefficients(means, everyone, has_effect)
            yield from nonlinearity_estimates(moment, total, list(coefficients.values()), None)
        for intervention in self.question.interventions:
            members = sorted(intervention.shift)
            means = SampleMeans(sums.centred[f"{moment} {members}"])
            total, coefficients = self._total_and_coefficients(means, members, has_effect)
            yield from self._intervention_estimates(moment, intervention, total, coefficients)

    def _total_and_coefficients(
        self, means: SampleMeans, members: Sequence[int], has_effect: Flags
    ) -> tuple[DeltaEstimate, dict[int, DeltaEstimate]]:
        """From the table of a set of parameters: its total index, and each member's own swap."""
        set_has_effect = np.zeros(len(has_effect), bool)
        for factor, parameters in enumerate(self.question.factors.values()):
            if set(parameters).issubset(members):  # a group's effect may be another member's
                set_has_effect |= has_effect[:, factor]
        total = means["total"].known_to_vary(set_has_effect)
        return total, {member: means[str(member)] for member in members}

    def _parameter_estimates(
        self, moment: str, means: SampleMeans, total: DeltaEstimate
    ) -> Iterator[Quantity]:
        """The correlation is c / √V, and the linear correlation c / √(total index)."""
        names = _independent_names(self.question)
        coefficient = means["coefficient"]
        yield from coefficient_estimates(moment, coefficient, self.question)
        yield Quantity(moment, "correlation", coefficient.divided_by(means["variance"], 0.5), names)
        # A group's members have no total index of their own.
        ungrouped: list[str | None] = list(names)
        for members in self.groups.values():
            for member in members:
                ungrouped[member] = None
        yield Quantity(moment, "linear_correlation", coefficient.divided_by(total, 0.5), ungrouped)
        yield from nonlinearity_estimates(moment, total, [means["own"]], ungrouped)

    def _intervention_estimates(
        self,
        moment: str,
        intervention: Shift,
        total: DeltaEstimate,
        coefficients: dict[int, DeltaEstimate],
    ) -> Iterator[Quantity]:
        """A shift Δ changes the moment by b·Δ ± ε, where b holds the slopes, with probability

            at least P(A) − 4 nonlinearity / (μ ε²)

        μ is the probability of the starting range, and A the event that the shifted parameters stay
        in range. ε = |b·Δ| asks only for the direction of the change (thesis section 2.5).
        """
        shifts = intervention.shift
        effect = _sum(
            coefficients[member] * (shifts[member] / self.sds[member]) for member in shifts
        )
        nonlinearity = _nonlinearity(total, [coefficients[member] for member in shifts])
        if intervention.tolerance is None:
            ratio = nonlinearity.divided_by(effect * np.sign(effect.value), 2)
        else:
            ratio = nonlinearity * np.float64(intervention.tolerance) ** -2
        bound = ratio * (-4 / intervention.start_probability) + intervention.stays_in_range
        yield Quantity(moment, "intervention_effect", effect, [intervention.name])
        yield Quantity(moment, "intervention_bound", bound, [intervention.name])


def _sum(estimates: Iterable[DeltaEstimate]) -> DeltaEstimate:
    result: DeltaEstimate = functools.reduce(operator.add, estimates)
    return result


def _nonlinearity(total: DeltaEstimate, coefficients: Iterable[DeltaEstimate]) -> DeltaEstimate:
    """total index − Σ c², with each square unbiased."""
    return total - _sum(coefficient.unbiased_square() for coefficient in coefficients)


def coefficient_estimates(
    moment: str, coefficient: DeltaEstimate, question: Question
) -> Iterator[Quantity]:
    names = _independent_names(question)
    yield Quantity(moment, "coefficient", coefficient, names)
    yield Quantity(moment, "slope", coefficient * (1 / question.sds), names)


def _independent_names(question: Question) -> list[str | None]:
    """A column for each parameter, which is None, and so left out, for a dependent one."""
    dependent = question.dependent
    return [None if number in dependent else name for number, name in enumerate(question.names)]


def nonlinearity_estimates(
    moment: str,
    total: DeltaEstimate,
    coefficients: list[DeltaEstimate],
    columns: list[str | None] | None,
) -> Iterator[Quantity]:
    """The nonlinearity, and the same over the total index. For all parameters, `total` is V."""
    nonlinearity = _nonlinearity(total, coefficients)
    yield Quantity(moment, "nonlinearity", nonlinearity, columns)
    yield Quantity(moment, "relative_nonlinearity", nonlinearity.divided_by(total), columns)
