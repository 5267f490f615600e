"""What an audit found, in plain words and as the `audit` of a result's `run`."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from crnsa.config.study import NetworkStudy
from crnsa.diagnostics.remedies import Remedy
from crnsa.errors import listing
from crnsa.records import AGREES, DISAGREES, NOT_CHECKED, Audit, AuditEstimate, ShareBound
from crnsa.runner.audit.criteria import FEWEST_VECTORS, share_tests, tests
from crnsa.runner.audit.differences import describe_difference, describe_share_error
from crnsa.runner.audit.evidence import Evidence
from crnsa.runner.audit.exact_side import Plan

MORE_EFFORT = "`audit: N` runs N exact simulations of the study itself."
_NEED_NOT_HOLD = "That need not hold for the study itself."
_IS_EXACT = "It is exact for this study, whose rates and outputs are all linear in the counts."


def not_checked(
    simulator: str, reason: str, is_warning: bool = True, is_off: bool = False
) -> Audit:
    how = "was not checked" if is_off else NOT_CHECKED
    return Audit(
        verdict=NOT_CHECKED,
        conclusion=f"Simulator {simulator} {how} against exact simulation: {reason}",
        is_warning=is_warning and not is_off,
        differs=False,
        simulations=0,
        estimates=[],
    )


def exact_by_theory(simulator: str) -> Audit:
    reason = f"that is too dear, and there is no need. {_IS_EXACT}"
    return not_checked(simulator, reason, is_warning=False).changed(is_exact=True)


class Verdict:
    def __init__(
        self, study: NetworkStudy, evidence: Evidence, plan: Plan, is_exact: bool, strays: int
    ) -> None:
        """`is_exact` says that theory leaves the approximation no error. `strays` counts the
        corners that were too dear to simulate, though the rate equations say they are not."""
        self.study, self.evidence, self.plan, self.strays = study, evidence, plan, strays
        self.tests, self.share_tests = tests(evidence), share_tests(evidence, plan.shrink)
        self.faults = [
            *(describe_difference(x, x.is_large, evidence) for x in self.tests if x.is_large.any()),
            *(
                describe_share_error(x, x.is_large, evidence, study)
                for x in self.share_tests
                if x.is_large.any()
            ),
        ]
        # Whoever asks for a number of simulations is told if they are too few to show anything.
        has_power = all(x.is_small[evidence.is_last].all() for x in self.tests if x.is_offset)
        self.is_exact = is_exact and not self.faults and (study.settings.audit is True or has_power)

    @cached_property
    def record(self) -> Audit:
        verdict, conclusion = self._conclude()
        return Audit(
            verdict=verdict,
            conclusion=f"Simulator {self.study.settings.simulator} {conclusion}",
            is_warning=verdict != AGREES,
            differs=bool(self.faults),
            is_exact=self.is_exact,
            simulations=self.plan.simulations,
            parameter_vectors=len(self.evidence.exact.vectors),
            shrink=self.plan.shrink,
            end=self.plan.end,
            estimates=list(self._estimates()),
            bounds=list(self._bounds()),
        )

    def followed_by(self, smaller: "Verdict") -> Audit:
        """These simulations were too few, and so a smaller system was tried."""
        if smaller.record.verdict == AGREES and not self.strays:  # it shows any error magnified
            return smaller.record
        if not smaller.faults:
            return self.record
        addition = f"It differs from {smaller.runs}: {'; '.join(smaller.faults)}. {_NEED_NOT_HOLD}"
        conclusion = f"{self.record.conclusion} {addition}"
        return self.record.changed(conclusion=conclusion, differs=True)

    @property
    def runs(self) -> str:
        plan, left_out = self.plan, self.evidence.exact.left_out.count
        words = f"{plan.simulations:,} exact simulations"
        if plan.shrink > 1:
            words += f" of a smaller system, with {plan.shrink:,g} times fewer molecules"
        if plan.end is not None:
            words += f" up to time {plan.end:g}"
        asides = ["both from rounded initial counts"] if self.evidence.is_rounded else []
        if left_out:
            asides.append(f"at {left_out} of the ranges' corners they failed, or were too dear")
        return f"{words} ({'; '.join(asides)})" if asides else words

    def _conclude(self) -> tuple[str, str]:
        """Return the verdict, and its sentences but for their subject."""
        plan, runs, faults = self.plan, self.runs, "; ".join(self.faults)
        if self.is_exact:
            return AGREES, f"agrees with {runs}. {_IS_EXACT}"
        if faults and plan.shrink == 1 and plan.end is None:
            return DISAGREES, f"disagrees with {runs}: {faults}. {Remedy.EXACT_SIMULATOR.value}"
        if faults:
            return NOT_CHECKED, (
                f"could not be checked as asked, since exact runs are too dear. It differs from "
                f"{runs}: {faults}. {_NEED_NOT_HOLD} {MORE_EFFORT}"
            )
        if self._suspicions:
            return NOT_CHECKED, (
                f"may be wrong: {runs} suggest that {'; and that '.join(self._suspicions)}. They "
                f"are too few to be sure. {Remedy.EXACT_SIMULATOR.value} Or {MORE_EFFORT}"
            )
        if plan.end is not None:
            return NOT_CHECKED, (
                f"could not be checked at the times asked for, since exact runs are too dear: the "
                f"audit got no further than {runs}. {MORE_EFFORT}"
            )
        if unsettled := self._unsettled():
            return NOT_CHECKED, (
                f"could not be checked: {runs} are too few to rule out a large error in "
                f"{listing(unsettled, most=3)}. {MORE_EFFORT}"
            )
        if self.study.coordinates.histograms:
            return NOT_CHECKED, (
                f"could not be checked in full. Its means match {runs}, but a histogram's bins "
                "were not compared: they lack the spread that noise adds. For those, use "
                "`simulator: rtc`."
            )
        if plan.shrink > 1:
            return AGREES, (
                f"agrees with {runs}. The full system is too dear to simulate enough. Its error is "
                "taken to be smaller, by the square root of that factor."
            )
        return AGREES, f"agrees with {runs}."

    @cached_property
    def _suspicions(self) -> list[str]:
        """Evidence against the approximation that falls short of proof."""
        evidence, found = self.evidence, []
        if self.strays:
            found.append(
                f"at {self.strays} of the corners the reactions fire far more often than it "
                "expects, as after a switch"
            )
        for test in self.tests:
            if (where := test.is_suspect & evidence.is_last).any():
                found.append(describe_difference(test, where, evidence))
        for shares in self.share_tests:
            where = (shares.is_suspect & ~shares.is_small)[
                : len(evidence.is_last)
            ] & evidence.is_last
            if where.any():
                found.append(describe_share_error(shares, where, evidence, self.study))
        return found

    def _unsettled(self) -> list[str]:
        is_small = {f"the {x.moment}": x.is_small for x in self.tests if x.is_offset}
        is_small |= {f"the shares of the {x.moment}": x.is_small for x in self.share_tests}
        return [
            f"{what} of {self.evidence.observables[point].title}"
            for point in np.flatnonzero(self.evidence.is_last)
            for what, flags in is_small.items()
            if not flags[point]
        ]

    def _bounds(self) -> Iterator[ShareBound]:
        """None hold for the study if another system was simulated, unless that one agrees.
        Nor do any if the corners that strayed are missing from them."""
        observables, plan = self.evidence.observables, self.plan
        if self.is_exact:
            coordinates = self.study.coordinates
            for each in (*coordinates.observables, *coordinates.sets):
                for test in self.share_tests:
                    yield ShareBound(output=each.label, time=each.time, moment=test.moment, bound=0)
        elif (
            plan.end is None
            and not self.strays
            and (plan.shrink == 1 or self._conclude()[0] == AGREES)
        ):
            for i, each in enumerate(observables):
                for test in self.share_tests:
                    bound = None if np.isnan(test.bound[i]) else float(test.bound[i])
                    yield ShareBound(
                        output=each.label, time=each.time, moment=test.moment, bound=bound
                    )

    def _estimates(self) -> Iterator[AuditEstimate]:
        evidence, columns = self.evidence, []
        for test in self.tests:
            if test.is_offset:
                offset = evidence.discrepancies[test.moment].offset
                is_doubtful = np.full(len(evidence.noise), evidence.plain_vectors < FEWEST_VECTORS)
                columns.append((test.moment, "offset", offset.value, offset.sigma, is_doubtful))
            quantity = "relative_offset" if test.is_offset else "missed_share"
            columns.append(
                (test.moment, quantity, test.shown.value, test.shown.sigma, test.is_doubtful)
            )
        for i, point in enumerate(evidence.observables[: len(evidence.noise)]):
            for moment, quantity, values, sigmas, is_doubtful in columns:
                is_defined = bool(np.isfinite(values[i] + sigmas[i]))
                yield AuditEstimate(
                    output=point.label,
                    time=point.time,
                    moment=moment,
                    quantity=quantity,
                    value=float(values[i]) if is_defined else None,
                    sigma=float(sigmas[i]) if is_defined else None,
                    doubtful=bool(is_doubtful[i]) and is_defined,
                )
