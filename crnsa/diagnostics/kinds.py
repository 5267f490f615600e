"""Every kind of diagnostic, and the only place where it is put into words.

To add one, write its function here and its row in docs/results.md. Scripts rely on its name.
Then `kinds.name(subjects, fact=…)` makes a diagnostic.
"""

from collections.abc import Mapping, Sequence

from crnsa.diagnostics.diagnostic import NOTE, About, kind
from crnsa.diagnostics.remedies import Remedy
from crnsa.errors import listing

# Approximations


@kind(caution="Do not rely on these findings: exact simulation disagrees with them.")
def audit_disagrees(about: About, *, conclusion: str) -> str:
    return conclusion


@kind(severity=NOTE, caution="{text}")
def approximation(about: About, *, name: str) -> str:
    return f"These come from {name}, and σ leaves its error out."


@kind(caution="It could not be checked as asked, and differs from cheaper exact simulations.")
def audit_differs(about: About, *, conclusion: str) -> str:
    return conclusion


@kind(caution="No audit has confirmed it.")
def audit_inconclusive(about: About, *, conclusion: str | None) -> str:
    return conclusion or "The run stopped before its audit by exact simulation was done."


@kind(severity=NOTE, caution="{text}")
def audit_agrees(about: About, *, is_exact: bool, is_shrunk: bool) -> str:
    if is_exact:
        return "Here it has no error, since the rates and the outputs are linear in the counts."
    system = " of a smaller system" if is_shrunk else ""
    return f"An audit by exact simulation{system} agrees with it."


@kind(severity=NOTE, caution="{text}")
def unconfirmed(about: About) -> str:
    return "It was not checked against exact simulation."


@kind(Remedy.EXACT_SIMULATOR, caution="A species has too few copies for this approximation.")
def few_copies(about: About, *, species: str, reaction: str, copies: float, shift: float) -> str:
    size = f"roughly {shift:.0%}" if shift < 0.5 else "half or more"
    return (
        f'The approximation is known to fail here: "{species}" has few copies (about {copies:g} on '
        f'average), and its noise reaches the rate of "{reaction}", which is nonlinear in the '
        f"counts. That may shift an output's mean by {size}, and the shares with it."
    )


@kind(Remedy.CHECK)
def unaudited_comparison(about: About, *, simulators: Sequence[str]) -> str:
    return (
        f"Under {listing(dict.fromkeys(simulators))}, the constants leave out the "
        "approximation's own error, which a comparison does not audit."
    )


@kind(severity=NOTE, caution="{text}")
def burn_in(about: About, *, sentences: str) -> str:
    return sentences


@kind(severity=NOTE, caution="{text}")
def fitted_copula(about: About) -> str:
    return (
        "These are approximate: a Gaussian copula stands in for the table of samples, and σ "
        "leaves its error out."
    )


@kind(Remedy.DRAW_THE_ROWS)
def copula_misfit(about: About, *, fitted: float, true: float) -> str:
    """The two variances are those of the first subject."""
    return (
        f"The copula changes the variance to be explained, of {about.moments}, so these Shapley "
        f"effects are the copula's and not the table's. The first is {fitted:.3g} in place of "
        f"{true:.3g}."
    )


# Outputs


@kind(caution="Samples of {outputs} are censored, which shapes what is said of it.")
def censored(about: About, *, share: float, statistic: str, are_few: bool) -> str:
    time = about.subjects[0].time
    cause = {
        "first_time": f"do not come by time {time:g}, and count as {time:g}",
        "period": "have fewer than two cycles, and count as the whole window's length",
    }.get(statistic, f"are still on the way to their extreme at time {time:g}")
    few = " Few as they are, they carry much of its variance." if are_few else ""
    return (
        f'"{about.outputs}" is censored: {percent(share)} of its samples {cause}.{few} The '
        "estimates are those of the censored output."
    )


@kind(Remedy.TIME_A_LEVEL, caution="There is often no clear peak to time for {outputs}.")
def untimed_extreme(about: About, *, share: float, is_noisy: bool) -> str:
    how, cause = ("within their own noise of", "chance") if is_noisy else ("level at", "rounding")
    return (
        f'"{about.outputs}" has no clear peak or trough to time: {percent(share)} of its '
        f"trajectories end {how} their extreme. Its time is then set by {cause} and by the "
        "window's end."
    )


@kind(severity=NOTE)
def extreme_of_noise(about: About, *, share: float) -> str:
    return (
        f'In {percent(share)} of the trajectories of "{about.outputs}", the path ends within its '
        "own fluctuations of its extreme. That is then the furthest of many swings, and a longer "
        "window would find a further one."
    )


@kind(Remedy.LEVELS_WITHIN_THE_SWING, caution="Cycles are missed in {outputs}.")
def missed_cycles(about: About, *, share: float) -> str:
    return (
        f'"{about.outputs}" misses cycles: {percent(share)} of its trajectories have a gap of '
        "about twice their usual interval or more, as when a cycle fails to reach a level. That "
        "lengthens `period` and lowers `cycles`, so the shares partly tell what makes it miss."
    )


@kind(Remedy.LEVELS_FURTHER_APART, caution="Noise is counted as cycles in {outputs}.")
def doubled_cycles(about: About, *, share: float) -> str:
    return (
        f'"{about.outputs}" counts cycles twice: {percent(share)} of its trajectories have an '
        "interval of under half their usual one, as when noise crosses both levels. That shortens "
        "`period` and raises `cycles`."
    )


@kind(Remedy.LOOK_FOR_A_RHYTHM, caution="There is no steady rhythm in {outputs}.")
def no_rhythm(about: About, *, unlike: float) -> str:
    return (
        f'"{about.outputs}" shows no steady rhythm: {percent(unlike)} of the intervals between its '
        "rises are unlike the one before. It measures irregular crossings of the two levels, and "
        "no oscillator's cycles."
    )


@kind(Remedy.LET_IT_SETTLE, caution="The cycles die away in {outputs}.")
def dying_rhythm(about: About, *, share: float) -> str:
    return (
        f'"{about.outputs}" has no lasting rhythm: in {percent(share)} of its trajectories the '
        "swings keep shrinking, or stop crossing the levels. It then describes a transient, and "
        "depends on the levels and the window."
    )


def percent(share: float) -> str:
    if share in (0, 1):
        return "all" if share else "none"
    return f"{100 * share:.2g}%" if share < 0.1 else f"{min(share, 0.999):.1%}"


@kind(Remedy.AVOID_ZERO)
def mean_near_zero(about: About, *, largest_cv: float, is_in_sets: bool) -> str:
    moments = listing(dict.fromkeys(f"`{subject.moment}`" for subject in about.subjects))
    sets = ", and for any sum over times or outputs that holds one" if is_in_sets else ""
    return (
        f"Within the parameters' ranges, the mean comes near zero for {about.points}: it is "
        f"negative, or under 1/{largest_cv} of the standard deviation, or falls steeply towards "
        f"zero. That leaves {moments} undefined there{sets}."
    )


@kind()
def no_variation(about: About) -> str:
    return (
        f"No step showed any variation in {about.points}, beyond rounding error. If it can vary "
        "at all, that is too rare for this run, and its σ of 0 cannot be trusted."
    )


@kind(Remedy.RESCALE)
def out_of_range(about: About) -> str:
    return (
        "An output is so large or so small that its powers leave the range of floating point. "
        "Its estimates and their σ may be wrong or undefined."
    )


# Solvers


@kind(Remedy.MEND_THE_LAW, caution="The rate equations take an amount below zero.")
def negative_amount(about: About) -> str:
    return (
        f"The rate equations take {about.outputs} below zero, which no amount can be. Some rate "
        "law goes on using up a species that has run out."
    )


@kind(Remedy.WAIT_FOR_THE_PEAK, caution="The approximation misses an extreme on a plateau.")
def plateau(about: About) -> str:
    return (
        f"The mean path has no clear peak for {about.outputs}: it ends within a standard "
        "deviation of its extreme. Noise then sets the real extreme, which the approximation "
        "misses."
    )


@kind(Remedy.LOWER_TOLERANCE, caution="The solver's own error is not small in {outputs}.")
def solver_error(about: About) -> str:
    return (
        f"The solver's own error is not small in {about.moments}: a finer `tolerance` gives other "
        "values, and σ leaves that out. If it stays so at any tolerance, the output may be "
        "chaotic, or lost in the rounding of larger terms."
    )


@kind(Remedy.LOWER_TOLERANCE)
def solves_off(about: About, *, off: int, solves: int, by: float) -> str:
    return (
        f"A finer `tolerance` moves {off:,} of the {solves:,} solves that were checked by over "
        f"{by:.0%}. That is small beside the outputs' whole variation, but σ leaves it out."
    )


# Fits


@kind()
def poor_fit(about: About, *, share: float, sigma: float, is_in_sigma: bool) -> str:
    return (
        f"The polynomial misses {share:.2%} ± {sigma:.2%} of how {about.moments} varies. Its "
        f"indices can be wrong by that share, which their σ "
        f"{'includes' if is_in_sigma else 'leaves out'}."
    )


@kind(Remedy.EASIER_RATIO)
def poor_ratio_fit(about: About) -> str:
    return (
        f"The mean and the variance are fitted too poorly for {about.moments}, as with a "
        "threshold or rare events. Its bias may be larger than σ, and more steps will not mend "
        "that."
    )


@kind(Remedy.SCHEME_WITHOUT_A_FIT)
def missing_pairs(about: About) -> str:
    return "The polynomial has no term for some pairs, so their interaction is undefined."


# Doubts about single estimates. Each gets their number, and the run's steps.


def _distrust(about: About, count: int) -> str:
    return f"σ cannot be trusted for {count:,} of the estimates about {about.moments}"


@kind(Remedy.MORE_STEPS)
def few_steps(about: About, *, count: int, steps: int) -> str:
    return (
        f"{_distrust(about, count)}: a handful of the {steps:,} steps carry most of their "
        "variance, as with rare events or long tails."
    )


@kind(Remedy.MORE_STEPS)
def unsampled_tail(about: About, *, count: int, steps: int) -> str:
    return (
        f"{_distrust(about, count)}: much of the variation lies in a parameter's long tail, which "
        f"none of the {steps:,} steps has reached. Truncating that tail would mend it."
    )


@kind(Remedy.MORE_STEPS)
def unclear_denominator(about: About, *, count: int, steps: int) -> str:
    return f"{_distrust(about, count)}: they divide by a number that is in doubt, or near zero."


@kind(Remedy.MORE_STEPS)
def false_zero(about: About, *, count: int, steps: int, parameters: Sequence[str]) -> str:
    whose = f" (for {about.parameters(parameters)})" if parameters else ""
    return (
        f"A σ of 0 cannot be trusted in {count:,} of the estimates about {about.moments}{whose}. "
        f"The run saw an effect on the output, but so seldom that none of the {steps:,} steps "
        "measured its size."
    )


@kind(severity=NOTE)
def harmless_doubt(about: About, *, count: int, steps: int) -> str:
    return f"{_distrust(about, count)}, but that changes no finding."


# Inputs. These are found and worded as the config is read, and the record keeps their sentences.


@kind()
def formula(about: About, *, sentence: str) -> str:
    return sentence


@kind()
def petab(about: About, *, sentence: str) -> str:
    return sentence


@kind()
def samples(about: About, *, sentence: str) -> str:
    return sentence


# How far a run got


@kind(severity=NOTE, caution="{text}")
def partial_run(about: About, *, shard: str | None) -> str:
    return f"This is only shard {shard}." if shard else "The run is not finished."


@kind()
def missing_shards(about: About, *, indices: str, count: int, seed: int | None) -> str:
    return f"Missing shards: {indices} ({_in_all(count, seed)})."


@kind()
def unfinished_shards(about: About, *, indices: str, count: int, seed: int | None) -> str:
    return f"Unfinished shards: {indices} ({_in_all(count, seed)})."


def _in_all(count: int, seed: int | None) -> str:
    return f"there are {count}" if seed is None else f"there are {count} under seed {seed}"


@kind(
    Remedy.MEET_THE_BEHAVIOUR,
    caution="Do not rely on the shares of {outputs}: it has a behaviour too rare for this run.",
)
def rare_behaviour(
    about: About,
    *,
    parameters: Mapping[str, float],
    value: float,
    expected: float,
    probability: float,
    share: float,
    steps_needed: int,
) -> str:
    """The facts are those of the first subject."""
    first, others = (About(x, about.names) for x in (about.subjects[:1], about.subjects[1:]))
    where = [f"{about.names.parameters.get(id, id)} = {x:.4g}" for id, x in parameters.items()]
    also = f" The like holds for {others.moments}." if others.subjects else ""
    return (
        f"Towards the edge of the ranges, at {listing(where, most=6)}, {first.moments} is about "
        f"{value:.3g}, where the steps suggest {expected:.3g}. Roughly 1 in "
        f"{one_in(probability)} parameter vectors behave so, too few for this run, yet they may "
        f"make {percent(share)} of its variation.{also} To be sure of meeting them takes "
        f"{steps_needed:,} steps."
    )


def one_in(probability: float) -> str:
    return f"{float(f'{1 / probability:.2g}'):,.0f}"


@kind(Remedy.MORE_TIME)
def corners_untried(about: About) -> str:
    return "The time limit fell before the edges of the ranges were tried for rare behaviour."


@kind()
def no_estimates(about: About) -> str:
    return "No estimates yet: they need at least two steps."


@kind(Remedy.MORE_TIME)
def no_step_added(about: About, *, stage: str) -> str:
    return f"The time limit fell in {stage}, which must start over, and no step was added."


@kind(Remedy.MORE_STEPS)
def precision_not_reached(
    about: About,
    *,
    fewest_steps: int = 0,
    quantity: str = "",
    parameter: str | None = None,
    sigma: float | None = None,
) -> str:
    """Unless the run lacks the `fewest_steps`, the facts are of an index of its one subject."""
    if fewest_steps:
        reason = f"a σ from fewer than {fewest_steps} steps is not relied on"
    elif not about.subjects:
        reason = "no Sobol index is defined yet"
    else:
        index = f"{quantity} of {about.parameters([parameter])}" if parameter else quantity
        fault = f"has σ = {sigma:.2g}" if sigma else "has no σ that can be trusted"
        reason = f"{index}, for {about.moments}, {fault}"
    return f"The precision was not reached: {reason}."
