"""What the two sides of an audit show together, before anything is judged."""

from dataclasses import dataclass

import numpy as np

from crnsa.config.observable import Observable
from crnsa.noise import Array
from crnsa.runner.audit.discrepancy import Discrepancy
from crnsa.runner.audit.exact_side import ExactMoments, ExactSide, Plan, last_points
from crnsa.runner.audit.share_bounds import Angle
from crnsa.schemes.statistics.relative_noise import (
    COLUMNS,
    is_near_zero,
    relative_moments,
    relative_noise,
)
from crnsa.schemes.statistics.sums import Flags


@dataclass(frozen=True)
class Evidence:
    """Arrays have an entry for each output. Those of shares go on with each set of outputs."""

    exact: ExactMoments
    approximate: dict[str, Array]  # by moment: (output, estimate or its variance, vector)
    observables: list[Observable]  # the outputs, and then the sets
    is_last: Flags  # of its output's times, and so one that the findings speak of
    is_rounded: bool  # both sides start from rounded counts
    discrepancies: dict[str, Discrepancy]  # by moment, at the plain vectors
    angles: dict[str, list[Angle]]  # by moment: without the edges and corners, and with them
    has_shares: dict[str, Flags]  # by moment
    has_no_ratio: Flags  # the approximate mean is near zero, so no cv or Fano factor is reported
    noise: Array  # the exact variance, averaged over the parameters
    approximate_variance: Array  # over parameters and noise together
    molecule: Array  # how far one molecule moves the output
    resolution: Array  # the solver's error in the mean

    @property
    def plain_vectors(self) -> int:
        return int(self.exact.vectors.is_plain.sum())


def gather_evidence(side: ExactSide, exact: ExactMoments, moments: Array, plan: Plan) -> Evidence:
    """`moments` are the approximation's, in the shape of the exact ones."""
    study, vectors, points = side.study, exact.vectors, side.points(plan.end)
    plain, error = vectors.is_plain, 10 * study.recipe.tolerance
    means = moments[:, 0, 0]
    noise = moments[:, 1, 0] if moments.shape[1] > 1 else np.zeros_like(means)
    has_no_ratio = np.asarray(is_near_zero(means, noise)[:, plain].any(axis=-1))
    approximate = dict(zip(COLUMNS[:2], moments.swapaxes(0, 1), strict=False))
    for moment in relative_moments(study.question.moments):
        ratio = np.stack([relative_noise(moment, means, noise), np.zeros_like(means)], axis=1)
        if study.settings.simulator_kind.gives_samples:
            ratio = moments[:, COLUMNS.index(moment)]
        approximate[moment] = np.where(has_no_ratio[:, None, None], np.nan, ratio)

    sets = _sets(side) if plan.end is None else {}
    discrepancies, angles, has_shares = {}, {}, {}
    for moment, m in approximate.items():
        h = exact.moments[:, COLUMNS.index(moment)]
        discrepancies[moment] = Discrepancy.of(m[..., plain], h[..., plain])
        if study.question.parameters and moment in study.question.moments:
            angles[moment] = [
                Angle.of(m[..., kept], h[..., kept], vectors.weights[kept], list(sets.values()))
                for kept in (~vectors.is_at_end, np.ones(len(vectors), bool))
            ]
            varies = np.ptp(m[:, 0], axis=-1) > error * abs(m[:, 0]).max(axis=-1)
            has_shares[moment] = np.append(varies, [x @ varies > 0 for x in sets.values()]) > 0

    observables = [study.coordinates.observable(i, c).at(time) for i, time, c in points]
    exact_noise = exact.moments[:, 1, 0, plain].mean(axis=-1)
    return Evidence(
        exact,
        approximate,
        observables=[each.with_names(study.names) for each in (*observables, *sets)],
        is_last=np.isin(np.arange(len(points)), last_points(points)),
        is_rounded=side.rounds(vectors.parameters, plan.shrink),
        discrepancies=discrepancies,
        angles=angles,
        has_shares=has_shares,
        has_no_ratio=has_no_ratio,
        noise=exact_noise,
        approximate_variance=means[:, plain].var(axis=-1) + noise[:, plain].mean(axis=-1),
        molecule=_one_molecule(side, plan, exact_noise),
        resolution=error * abs(means[:, plain]).max(axis=-1),
    )


def _one_molecule(side: ExactSide, plan: Plan, noise: Array) -> Array:
    """A derived output's step is unknown. It matters only if no simulation has shown one."""
    points, timeline = side.points(plan.end), side.timeline
    moves = {c: side.one_molecule(plan.shrink, c) for c in {x.condition for x in points}}
    steps = [
        variance == 0 if timeline.is_derived(x) else moves[x.condition][x.output]
        for x, variance in zip(points, noise, strict=True)
    ]
    return np.where(list(map(timeline.has_run_by, points)), steps, 0.0)  # or no event goes unseen


def _sets(side: ExactSide) -> dict[Observable, Array]:
    """Return each set of outputs with their weights, but for histograms, which are not compared."""
    coordinates = side.study.coordinates
    count, weights = len(coordinates.readings), coordinates.output_sets.values()
    pairs = zip(coordinates.sets, weights, strict=True)
    return {each: row[:count] for each, row in pairs if not each.is_histogram}
