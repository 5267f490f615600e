"""Compute the true Sobol shares of a catalogue's networks, from their master equations."""

import argparse
import csv
import itertools
import math
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import Legendre
from threadpoolctl import threadpool_limits

from validation.conclusions import catalogue
from validation.conclusions.catalogue import Case
from validation.conclusions.master_equation import Array, MasterEquation

TOLERANCE = 0.005  # the most that the last refinement may change a share
_NODES = (4, 6, 9, 13, 19, 28)  # for each parameter, in successive refinements
_STEPS_PER_NODE = 4  # so that a refinement also shortens the steps in time


class Share(NamedTuple):
    """Which share, in the words of a result's records."""

    output: str
    time: float
    moment: str
    quantity: str
    parameter: str


Shares = dict[Share, float]


def lobatto(nodes: int) -> tuple[Array, Array]:
    """Gauss–Lobatto points on [−1, 1], and weights that sum to one.

    The ends are among the points, so a grid cannot overlook what happens only in a corner.
    """
    polynomial = Legendre.basis(nodes - 1)
    points = np.array([-1, *polynomial.deriv().roots().real, 1])
    return points, 1 / (nodes * (nodes - 1) * polynomial(points) ** 2)


def sobol_shares(values: Array, weights: Array) -> dict[str, list[float]]:
    """Each parameter's shares. `values` has an axis for each, and all have the same `weights`."""
    joint = math.prod(np.meshgrid(*[weights] * values.ndim, indexing="ij", sparse=True))
    centred = values - (joint * values).sum()
    variance = (joint * centred**2).sum()
    main, total = [], []
    for axis in range(values.ndim):
        given_it = np.moveaxis(joint * centred, axis, 0).reshape(len(weights), -1).sum(1) / weights
        given_others = np.average(centred, axis, weights, keepdims=True)
        main.append(weights @ given_it**2 / variance)
        total.append((joint * (centred - given_others) ** 2).sum() / variance)
    return {"sobol_main": main, "sobol_total": total}


def _parameter_values(prior: dict, centre: float, points: Array) -> Array:
    match prior:
        case {"distribution": "uniform", "spread": spread}:
            return centre * (1 + spread * points)
        case {"distribution": "loguniform", "fold": fold}:
            return centre * fold**points
    raise ValueError(f"there is no quadrature for {prior}")


def shares_on_grid(case: Case, nodes: int) -> Shares:
    network = catalogue.read_network(case.antimony)
    equation = MasterEquation(network, case.largest_counts)
    priors, output = case.study["parameters"], case.study["output"]
    species, times = output["species"], np.atleast_1d(output["time"]).tolist()
    points, weights = lobatto(nodes)
    axes = [_parameter_values(priors[name], network.parameters[name], points) for name in priors]
    vectors = (dict(zip(priors, vector, strict=True)) for vector in itertools.product(*axes))
    solved = [equation.moments(species, times, v, _STEPS_PER_NODE * nodes) for v in vectors]
    mean, variance = np.moveaxis(solved, 0, -1).reshape(2, len(times), *[nodes] * len(priors))
    moments = {"mean": mean, "variance": variance}
    moments |= {"fano": variance / mean, "cv": np.sqrt(variance) / mean}
    return {
        Share(species, time, moment, quantity, parameter): share
        for moment in case.study["moments"]
        for time, values in zip(times, moments[moment], strict=True)
        for quantity, shares in sobol_shares(values, weights).items()
        for parameter, share in zip(priors, shares, strict=True)
    }


def true_shares(case: Case) -> Shares:
    """Refines the grid and the steps in time until the shares settle."""
    grids = ((nodes, shares_on_grid(case, nodes)) for nodes in _NODES)
    for (_, coarse), (nodes, fine) in itertools.pairwise(grids):
        change = max(abs(fine[share] - coarse[share]) for share in fine)
        if change <= TOLERANCE:
            print(f"{case.name}: settled to {change:.4f} at {nodes} nodes", flush=True)
            return fine
    raise ValueError(f"the shares of {case.name} still change by {change:.3f} at {nodes} nodes")


def read_truths(path: Path) -> dict[str, Shares]:
    truths: dict[str, Shares] = {}
    with path.open(encoding="utf-8", newline="") as file:
        for network, output, time, *which, value in list(csv.reader(file))[1:]:
            truths.setdefault(network, {})[Share(output, float(time), *which)] = float(value)
    return truths


def write_truths(path: Path, truths: dict[str, Shares]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["network", *Share._fields, "value"])
        for network in sorted(truths):
            for (output, time, *which), value in truths[network].items():
                writer.writerow([network, output, f"{time:g}", *which, f"{value:.3f}"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    catalogue.add_arguments(parser)
    arguments = parser.parse_args()
    keeps_others = arguments.networks and arguments.truths.exists()
    truths = read_truths(arguments.truths) if keeps_others else {}
    with threadpool_limits(1):  # the matrices are too small to gain from threads
        for case in catalogue.read_cases(arguments.catalogue, arguments.networks):
            if case.antimony:
                truths[case.name] = true_shares(case)
    write_truths(arguments.truths, truths)


if __name__ == "__main__":
    main()
