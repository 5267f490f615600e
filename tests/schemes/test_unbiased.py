"""Exact unbiasedness: enumerate every possible step of a toy model, and average."""

import functools
import itertools

import numpy as np
import pytest

from crnsa.distributions import DiscreteUniform
from crnsa.noise import OutputForm
from crnsa.schemes.analysis import Analysis
from crnsa.schemes.polynomial.basis import Basis
from crnsa.schemes.polynomial.sharing import Sharing
from crnsa.schemes.question import Question
from crnsa.schemes.sobol_indices.channels import Channels
from crnsa.schemes.statistics.sums import Sums

WEIGHTS = np.array([2.0, 0.5])


class Toy:
    """Parameters a, b and c with a few values each, and three equally likely noises."""

    def __init__(self, sizes=(2, 3, 2), noises=3):
        self.sizes, self.noises = sizes, noises
        self.parameters = {k: DiscreteUniform(1, n) for k, n in zip("abc", sizes, strict=False)}
        self.grid = np.array(np.meshgrid(*(np.arange(1.0, n + 1) for n in sizes), indexing="ij"))
        self.table = np.stack([self.f(self.grid, r) for r in range(noises)], axis=-1)
        self.z = [(x - x.mean()) / x.std() for x in self.grid]

    @staticmethod
    def f(p, r):
        a, b, c = p[0], p[1], p[-1]
        return np.array(
            [a * b + (r == 2) * c * b * b / 2 + r * a * c / 3, b / a + np.sin(r * c + b)]
        )

    def __call__(self, parameters, noise):
        return self.f(parameters[:, None], noise.keys[:, None].astype(float))

    def moment(self, name):
        power = {"mean": 1, "variance": 2}.get(name) or int(name[-1])
        is_central = name == "variance" or name.startswith("central")
        return ((self.table - is_central * self.table.mean(-1, keepdims=True)) ** power).mean(-1)

    def question(self, moments, **more):
        output_sets = {("both", None): WEIGHTS}
        return Question(
            self.parameters, [("f", 1), ("g", 1)], moments, output_sets=output_sets, **more
        )

    def steps(self, sides, replicates):
        """Every step, as a column of parameter values and noises."""
        ranges = [range(1, n + 1) for n in self.sizes for _ in range(sides)]
        return np.array(list(itertools.product(*ranges, *[range(self.noises)] * replicates))).T


class Listed:
    """Stands in for Draws."""

    def __init__(self, toy, columns):
        self.count, self.columns = len(toy.sizes), columns

    def parameters(self, sides):
        return self.columns[: self.count * sides].reshape(self.count, sides, -1).astype(float)

    def noise(self, replicates):
        return self.columns[-replicates:].astype(np.uint64)

    def folds(self, count):
        return np.arange(self.columns.shape[1]) % count


def values(scheme, sums):
    """{(moment, quantity, parameter): the value for each output}"""
    with np.errstate(all="ignore"):
        return {
            (quantity.moment, quantity.name, name): quantity.estimate.value.reshape(
                len(quantity.estimate.value), -1
            )[:, i]
            for quantity in scheme.estimates(sums)
            for i, name in enumerate(quantity.parameters or [None])
        }


def expectation(toy, name, question, sides, replicates):
    """For estimates that are means over steps."""
    scheme, columns = Analysis(name, question).scheme, toy.steps(sides, replicates)
    chunks = np.array_split(columns, 1 + columns.shape[1] // 2000, axis=1)
    sums = functools.reduce(Sums.merge, (scheme.sample(toy, Listed(toy, c)) for c in chunks))
    return values(scheme, sums)


def expectation_of_two_steps(toy, scheme, sides, replicates):
    """For estimates that are not means: every run of two steps."""
    columns, total = toy.steps(sides, replicates), {}
    for i, j in itertools.combinations_with_replacement(range(columns.shape[1]), 2):
        found = values(scheme, scheme.sample(toy, Listed(toy, columns[:, [i, j]])))
        weight = (1 + (i != j)) / columns.shape[1] ** 2
        total = {key: total.get(key, 0) + weight * value for key, value in found.items()}
    return total


def over_parameters(x):
    return x.mean(axis=tuple(range(1, x.ndim)))


def main_index(q, members):
    others = tuple(1 + k for k in range(q.ndim - 1) if k not in members)
    given = q.mean(axis=others, keepdims=True)
    return over_parameters(given**2) - over_parameters(q) ** 2


def total_index(q, members):
    everyone = range(q.ndim - 1)
    return main_index(q, everyone) - main_index(q, [k for k in everyone if k not in members])


def same(found, exact):
    if len(found) > len(exact):
        exact = np.append(exact, WEIGHTS @ exact)
    np.testing.assert_allclose(found, exact, rtol=1e-10, atol=1e-10)


def check_indices(found, toy, question, wanted=("main", "total")):
    factors = question.factors
    exact = {"main": main_index, "total": total_index}
    for moment, index in itertools.product(question.moments, wanted):
        q = toy.moment(moment)
        for name, members in factors.items():
            same(found[moment, index, name], exact[index](q, members))
        for a, b in itertools.combinations(factors, 2):
            together = exact[index](q, factors[a] + factors[b])
            same(found[moment, index, f"{a},{b}"], together)
            if index == "main":
                alone = main_index(q, factors[a]) + main_index(q, factors[b])
                same(found[moment, "interaction", f"{a},{b}"], together - alone)


def check_coefficients(found, toy, moments):
    for moment in moments:
        q = toy.moment(moment)
        same(found[moment, "average", None], over_parameters(q))
        for k, name in enumerate(toy.parameters):
            same(found[moment, "coefficient", name], over_parameters(q * toy.z[k]))
            same(found[moment, "slope", name], over_parameters(q * toy.z[k]) / toy.grid[k].std())


@pytest.mark.parametrize("groups", [{}, {"ac": ["a", "c"]}])
@pytest.mark.parametrize(
    ("name", "moments", "degree"),
    [
        ("SE", ("mean",), 1),
        ("SVar", ("mean", "variance"), 2),
        ("SQ", ("mean", "variance", "raw2", "raw3", "central3"), 3),
    ],
)
def test_full_design(name, moments, degree, groups):
    toy = Toy() if degree < 3 else Toy((2, 2, 2))
    question = toy.question(moments, groups=groups, pairs=True)
    found = expectation(toy, name, question, 2, 2 * degree)
    check_indices(found, toy, question)
    check_coefficients(found, toy, moments)
    for moment in moments:
        same(found[moment, "variance", None], main_index(toy.moment(moment), range(3)))
    everything = toy.table  # the noise is its last parameter
    same(found["mean", "output_variance", None], main_index(everything, range(4)))
    same(found["mean", "noise_main", None], main_index(everything, [3]))
    same(found["mean", "noise_total", None], total_index(everything, [3]))
    same(found["mean", "parameters_total", None], total_index(everything, range(3)))


@pytest.mark.slow
def test_fourth_moments():
    toy = Toy((2, 2))
    question = toy.question(("variance", "raw4", "central4"), pairs=True)
    found = expectation(toy, "SQ", question, 2, 8)
    check_indices(found, toy, question)
    check_coefficients(found, toy, question.moments)


@pytest.mark.parametrize("groups", [{}, {"bc": ["b", "c"]}])
@pytest.mark.parametrize(("name", "index"), [("EM", "main"), ("ET", "total")])
def test_one_index(name, index, groups):
    toy = Toy()
    question = toy.question(("mean",), groups=groups, pairs=True)
    check_indices(expectation(toy, name, question, 2, 2), toy, question, [index])


KINDS = [
    ("E", ("mean",), 1),
    ("Var", ("mean", "variance"), 2),
    ("Q", ("raw3", "central3", "central4"), 4),
]


@pytest.mark.parametrize(("suffix", "moments", "degree"), KINDS)
@pytest.mark.parametrize(("prefix", "sides"), [("P1", 1), ("C2", 2)])
def test_projection(prefix, sides, suffix, moments, degree):
    toy = Toy()
    found = expectation(toy, prefix + suffix, toy.question(moments, degree=3), sides, degree)
    check_coefficients(found, toy, moments)
    square = (toy.z[1] ** 2 - 1) / (toy.z[1] ** 2).std()  # b's values are symmetric
    for moment in moments:
        q = toy.moment(moment)
        same(found[moment, "coefficient", "a*c"], over_parameters(q * toy.z[0] * toy.z[2]))
        same(found[moment, "coefficient", "a*b^2"], over_parameters(q * toy.z[0] * square))


@pytest.mark.parametrize(("suffix", "moments", "degree"), [*KINDS[:2], ("Q", ("central4",), 4)])
def test_sample_covariance(suffix, moments, degree):
    toy = Toy((2, 2), noises=3 if degree < 4 else 2)
    scheme = Analysis("C1" + suffix, toy.question(moments, degree=2)).scheme
    scheme.pilot = {"origins": dict.fromkeys(moments, (3.0, -1.0))}
    found = expectation_of_two_steps(toy, scheme, 1, degree)
    check_coefficients(found, toy, moments)
    product = toy.moment(moments[-1]) * toy.z[0] * toy.z[1]
    same(found[moments[-1], "coefficient", "a*b"], over_parameters(product))


@pytest.mark.parametrize(("suffix", "moments", "degree"), KINDS)
@pytest.mark.slow
def test_approximation_error(suffix, moments, degree):
    def guess(p):
        return np.array([p[0] * p[1], p[2] - 1])

    toy = Toy()
    question = toy.question(moments, approximations=dict.fromkeys(moments, guess))
    found = expectation(toy, "SErr" + suffix, question, 1, 2 * degree)
    for moment in moments:
        error = over_parameters((toy.moment(moment) - guess(toy.grid)) ** 2)
        same(found[moment, "approximation_error", None], error)


@pytest.mark.parametrize("groups", [{}, {"ab": ["a", "b"]}])
@pytest.mark.slow
def test_nonlinearity(groups):
    toy = Toy((2, 2), noises=2)
    question = toy.question(("mean",), groups=groups)
    found = expectation_of_two_steps(toy, Analysis("SE", question).scheme, 2, 2)
    q = toy.moment("mean")
    for name, members in (question.factors | {None: [0, 1]}).items():
        squares = sum(over_parameters(q * toy.z[k]) ** 2 for k in members)
        same(found["mean", "nonlinearity", name], total_index(q, members) - squares)


@pytest.mark.slow
def test_polynomial():
    """Its steps have too many noises to list in pairs, so the squares are checked without noise
    and the coefficients with it."""
    first_fit = [[1.0, 0.5], [-1.0, 2.0]]
    for noises, moments in ((1, ("mean",)), (3, ("mean", "variance", "central3", "central4"))):
        toy = Toy(noises=noises)
        question = toy.question(moments, degree=4, pairs=True)
        scheme = Analysis("polynomial", question).scheme
        terms = Basis.complete(list(toy.parameters.values()), 4).terms
        scheme.pilot = {"terms": terms, "fit": dict.fromkeys(moments, first_fit)}
        if noises > 1:
            sums = scheme.sample(toy, Listed(toy, toy.steps(1, 8)))
            check_coefficients(values(scheme, sums), toy, moments)
        else:
            found = expectation_of_two_steps(toy, scheme, 1, 8)
            check_indices(found, toy, question)
            same(found["mean", "approximation_error", None], np.zeros(2))


class ListedGroups(Listed):
    """Stands in for the Draws of some members of each listed group."""

    def __init__(self, toy, columns, members):
        super().__init__(toy, columns)
        self.steps = np.array([(g, m) for g, present in enumerate(members) for m in present]).T

    def in_groups(self, size):
        return self, *self.steps


def sharing_polynomial(toy, moments, size, degree):
    scheme = Analysis("polynomial", toy.question(moments, degree=degree, pairs=True)).scheme
    scheme.pilot = {
        "terms": Basis.complete(list(toy.parameters.values()), degree).terms,
        "fit": {moment: [[1.0, 0.5], [-1.0, 2.0]] for moment in moments},
        **Sharing(size, np.tile([0.9, 0.4], len(moments))).as_data(),
    }
    return scheme


@pytest.mark.parametrize("members", [(0, 1, 2), (1,)])
def test_polynomial_coefficients_under_shared_noise(members):
    """Of whole groups, and of a shard that holds one member of each."""
    toy, moments = Toy((2, 2), noises=2), ("mean", "variance", "central3")
    scheme, columns = sharing_polynomial(toy, moments, size=3, degree=2), toy.steps(3, 8)
    sums = scheme.sample(toy, ListedGroups(toy, columns, [members] * columns.shape[1]))
    check_coefficients(values(scheme, sums), toy, moments)


@pytest.mark.slow
def test_polynomial_indices_under_shared_noise():
    """Every run of a whole group and an unfinished one. Eight replicates have too many outcomes,
    so the noise here is one coin for the group, which each replicate shows alike."""
    toy = Toy((2, 2), noises=2)
    scheme, columns = sharing_polynomial(toy, ("mean",), size=2, degree=2), toy.steps(2, 1)
    columns = np.concatenate([columns, np.repeat(columns[-1:], 7, axis=0)])
    runs = [
        values(scheme, scheme.sample(toy, ListedGroups(toy, columns[:, pair], [(0, 1), (0,)])))
        for pair in itertools.product(range(columns.shape[1]), repeat=2)
    ]
    found = {key: np.mean([run[key] for run in runs], axis=0) for key in runs[0]}
    check_indices(found, toy, scheme.question)


def test_channels():
    """A key's two bits are the noises of two reactions."""

    def f(p, r0, r1):
        return np.array([p[0] * r0 + p[1] * r0 * r1 + r1, np.cos(p[0] + r0 + 2 * r1)])

    def simulate(parameters, noise):
        bits = [
            np.where(noise.borrower[:, None] == j, noise.borrowed, noise.keys) >> j & 1
            for j in (0, 1)
        ]
        return f(parameters[:, None], *(b[:, None].astype(float) for b in bits))

    toy = Toy((2, 3), noises=4)
    scheme = Channels(toy.question(("mean",), channels=("R0", "R1")))
    found = values(scheme, scheme.sample(simulate, Listed(toy, toy.steps(2, 2))))
    table = f(toy.grid[..., None, None], *np.meshgrid([0, 1], [0, 1], indexing="ij"))
    for j in (0, 1):
        same(found["mean", "channel_main", f"R{j}"], main_index(table, [2 + j]))
        same(found["mean", "channel_total", f"R{j}"], total_index(table, [2 + j]))


def known_moments(toy):
    """The toy as a model that gives its mean and variance in place of replicates."""

    def simulate(parameters, noise):
        samples = np.stack([toy.f(parameters, r) for r in range(toy.noises)])
        return np.stack([samples.mean(axis=0), samples.var(axis=0)], axis=1)

    return simulate


@pytest.mark.parametrize("name", ["SQ", "EM", "ET", "P1Q", "C2Q"])
def test_known_moments_need_no_replicates(name):
    toy = Toy()
    moments = ("mean", "variance", "raw2") if name.endswith("Q") else ("mean",)
    question = toy.question(moments, pairs=True, model_gives=OutputForm.MOMENTS)
    scheme = Analysis(name, question).scheme
    steps = toy.steps(1 if name == "P1Q" else 2, 2)
    found = values(scheme, scheme.sample(known_moments(toy), Listed(toy, steps)))
    if wanted := {"SQ": ["main", "total"], "EM": ["main"], "ET": ["total"]}.get(name):
        check_indices(found, toy, question, wanted)
    if name.endswith("Q"):
        check_coefficients(found, toy, moments)
    if name == "SQ":
        same(found["mean", "noise_total", None], total_index(toy.table, [3]))
        same(found["mean", "noise_main", None], over_parameters(toy.moment("variance") ** 0.5) ** 2)
