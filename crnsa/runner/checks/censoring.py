"""Count the simulations in which a `first_time` never came, or a `period` had too few cycles.

Such a sample is never dropped. It stands at the most that it could have been, which is how it is
known here, and the estimates are those of the output so censored. An extreme that a
path is still on its way to is censored too; patterns.py counts those.
"""

from collections.abc import Mapping

import numpy as np

from crnsa.config.study import NetworkStudy, ResolvedStudy
from crnsa.noise import Array, Noise, OutputForm, Simulate
from crnsa.records import Censoring, Patterns, StudyRecord
from crnsa.schemes.question import Label
from crnsa.schemes.statistics.sums import NO_SUMS, Sums

_TABLE = "censored"  # for each output: simulations, those censored, and Σ x and Σ x² over its cap
MOST_CENSORED = 0.01  # of the simulations
_MOST_OF_THE_VARIANCE = 0.05  # that a few of them, far out, may carry
# A stationary process ends on a rise by chance, though far less often than it ends level.
_RISING_BY_CHANCE = 0.2  # of the trajectories that end level
# Where an oscillator's cycles have stopped, a slow drift is all that is left of its amplitude.
_MOST_GAINED = 0.002  # of the mean amplitude, near the end


def count_watched(study: ResolvedStudy) -> int:
    """The rows of a table of counts: the outputs, and then any unreported statistics."""
    unreported = study.unreported if isinstance(study, NetworkStudy) else {}
    return len(study.question.outputs) + len(unreported)


def caps(study: ResolvedStudy) -> dict[int, float]:
    """The value at which each point is censored, of those that can be."""
    if not isinstance(study, NetworkStudy):
        return {}
    found = {}
    for point, (output, time, _) in study.watched.items():
        statistic = study.statistics[output]
        if statistic and statistic.kind in ("first_time", "period") and time > statistic.start:
            found[point] = time - statistic.start if statistic.kind == "period" else time
    return found


class CountingCensored:
    """A model that also counts what it returns."""

    def __init__(self, study: ResolvedStudy, simulate: Simulate) -> None:
        self.simulate, self.caps = simulate, caps(study)
        self.gives_samples = study.question.model_gives is OutputForm.SAMPLES
        self.reported = len(study.question.outputs)
        self.table = np.zeros((count_watched(study) if self.caps else 0, 4))

    def __call__(self, parameters: Array, noise: Noise) -> Array:
        outputs = self.simulate(parameters, noise)
        values = outputs if self.gives_samples else outputs[:, 0]
        self.count({point: values[point] for point in self.caps if point < self.reported})
        return outputs

    def count(self, values: Mapping[int, Array]) -> None:
        for point in values.keys() & self.caps.keys():
            x = values[point] / self.caps[point]
            self.table[point] += x.size, np.count_nonzero(x >= 1), x.sum(), np.square(x).sum()

    def sums(self) -> Sums:
        return Sums.of({}, **{_TABLE: self.table}) if self.caps else NO_SUMS


def censored_shares(sums: Sums, labels: list[Label]) -> list[Censoring]:
    if _TABLE not in sums.plain:
        return []
    found = []
    for (output, time), (count, censored, total, squares) in zip(
        labels, sums.plain[_TABLE].tolist(), strict=True
    ):
        if count and time is not None:
            share, mean = censored / count, total / count
            carried, variance = share * (1 - mean) ** 2, squares / count - mean**2
            matters = share > MOST_CENSORED or (
                share > 0 and carried > _MOST_OF_THE_VARIANCE * variance
            )
            found.append(Censoring(output=output, time=time, share=share, matters=matters))
    return found


def censored_extremes(patterns: list[Patterns], study: StudyRecord) -> list[Censoring]:
    found, is_noisy = [], study.gives is OutputForm.SAMPLES
    for x in patterns:
        if "rising" in x.model_fields_set:
            matters = x.rising > max(MOST_CENSORED, is_noisy * _RISING_BY_CHANCE * x.level)
            if study.statistics[x.output] == "amplitude":
                matters &= x.gained > _MOST_GAINED
            found.append(Censoring(output=x.output, time=x.time, share=x.rising, matters=matters))
    return found
