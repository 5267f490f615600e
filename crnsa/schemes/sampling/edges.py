"""Parameter vectors at the edges and corners of the ranges, which random draws seldom reach."""

import numpy as np

from crnsa.noise import Array
from crnsa.schemes.question import Question
from crnsa.schemes.sampling.draws import Draws
from crnsa.schemes.sampling.joint_draws import independent_parameters

# A range ends where this probability is left beyond it: 3.1σ from the mean of a normal.
TAIL = 1e-3


def at_ends(question: Question, sides: Array) -> Array:
    """Return vectors whose parameters are at their low ends (−1), medians (0) or high ends (1).

    Parameters that depend on each other cannot all be at an end. One of them is, in turn, and the
    others follow it. Shapes: (parameter, vector), in and out.
    """
    u = 0.5 + (0.5 - TAIL) * sides
    marginals, values = list(question.parameters.values()), np.empty(sides.shape)
    for parameter in independent_parameters(len(marginals), question.joints):
        values[parameter] = marginals[parameter].quantile(u[parameter])
    for joint in question.joints:
        for vector in range(sides.shape[1]):
            moved = np.flatnonzero(sides[joint.members, vector])
            place = int(moved[vector % len(moved)]) if len(moved) else 0
            quantile = np.full((1, 1), u[joint.members[place], vector])
            values[joint.members, vector] = joint.at_ends(place, quantile)[:, 0, 0]
    return values


def corner_sides(question: Question, seed: int, most: int) -> Array:
    """Return the `sides` of all the corners, or of a seeded sample if there are over `most`."""
    count = len(question.parameters)
    if 2**count <= most:
        return 2.0 * (np.arange(2**count) >> np.arange(count)[:, None] & 1) - 1
    return np.sign(Draws(question, seed, "corners", range(most)).uniforms(1)[:, 0] - 0.5)


def edge_sides(question: Question) -> Array:
    """Return the `sides` that take each parameter alone to its low end, then each to its high."""
    alone = np.eye(len(question.parameters))
    return np.concatenate([-alone, alone], axis=1)
