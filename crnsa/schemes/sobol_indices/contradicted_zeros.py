"""Evidence against a σ of zero.

An index is the mean of a product Δu Δv. If a parameter seldom changes the output, it may never do
so under both noises of one step. Every product is then zero, and the index reads 0 ± 0, just like
that of a parameter that cannot reach the output. But a single change, seen in any other statistic,
tells the two apart. The functions here find where a run has seen one.
"""

import numpy as np

from crnsa.noise import OutputForm
from crnsa.schemes.question import Question
from crnsa.schemes.statistics.delta_method import SampleMeans
from crnsa.schemes.statistics.sums import Flags, Sums


def any_along(flags: Flags, axis: int | tuple[int, ...]) -> Flags:
    return np.asarray(flags.any(axis=axis))


def factor_effects(question: Question, sums: Sums) -> dict[str, Flags]:
    """For each moment under SQ, where a factor was seen to change it. Shape: (label, factor)."""
    seen = {moment: _effects_on_moment(question, moment, sums) for moment in question.moments}
    # A factor that only shifts the output changes every replicate alike. Its total index of the
    # mean then shows that, and its zeros for the central moments are exact. A change that a total
    # index missed depends on the noise, so it is no shift, and no moment's zero is safe.
    was_missed = np.zeros((len(question.labels), len(question.factors)), bool)
    for moment, has_effect in seen.items():
        was_missed |= has_effect & ~sums.centred[f"{moment} factors"].was_nonzero("total")
    return {moment: has_effect | was_missed for moment, has_effect in seen.items()}


def _effects_on_moment(question: Question, moment: str, sums: Sums) -> Flags:
    """The own swap is linear in the change that an exchange makes, so one replicate shows in it."""
    linear, indices = sums.centred[f"{moment} linear"], sums.centred[f"{moment} factors"]
    by_parameter = linear.was_nonzero("own")
    by_factor = [any_along(by_parameter[:, members], 1) for members in question.factors.values()]
    has_effect = question.in_any_output(np.stack(by_factor, axis=1))
    has_effect |= indices.was_nonzero("main") | indices.was_nonzero("total")
    # The pooled coefficient shows any difference between the sides.
    sides_differed = question.in_any_output(any_along(linear.was_nonzero("coefficient"), 1))
    return with_unattributed(has_effect, sides_differed)


def with_unattributed(has_effect: Flags, some_input_has: Flags) -> Flags:
    """Where an effect was seen but no one input showed it, none of their zeros is safe.

    Shapes: (label, input) and (label,) → (label, input).
    """
    is_unattributed = some_input_has & ~any_along(has_effect, 1)
    return has_effect | is_unattributed[:, None]


def noise_effects(question: Question, sums: Sums, only_rare: bool = False) -> Flags:
    """Where any part of the run has seen the noise change the output. Shape: (label,).

    `only_rare` leaves out what many steps have seen.
    """

    def seen_in(table: str, statistic: str) -> Flags:
        seen = sums.centred[table].was_nonzero(statistic)
        if only_rare:
            seen &= SampleMeans(sums.centred[table])[statistic].is_doubtful
        return seen

    has_effect = np.zeros(len(question.labels), bool)
    if question.model_gives is not OutputForm.SAMPLES:  # known moments miss nothing
        return has_effect
    if "mean whole" in sums.centred:
        has_effect |= seen_in("mean whole", "noise_total")
    if "variance average" in sums.centred:
        has_effect |= question.in_any_output(seen_in("variance average", "average"))
    if "channels" in sums.centred:
        has_effect |= any_along(seen_in("channels", "total"), 1)
    return has_effect
