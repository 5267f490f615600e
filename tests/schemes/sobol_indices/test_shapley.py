"""Shapley effects: exactly unbiased, equal to closed forms, and run like any other scheme."""

import itertools

import numpy as np
import pytest
from scipy.special import ndtr
from support.networks import agrees, find, uniform

import crnsa
from crnsa.distributions import Continuous, DiscreteUniform
from crnsa.schemes.question import Question
from crnsa.schemes.sampling.joint_draws import Copula
from crnsa.schemes.sobol_indices.shapley import Shapley
from validation import shapley as exact

NORMAL = {"distribution": "normal", "mean": 0, "sd": 1}
CORRELATION = np.array([[1, -0.7, 0.2], [-0.7, 1, 0.4], [0.2, 0.4, 1]])


class EveryStep:
    """Stands in for Draws, with each combination of uniform numbers, order and noise once."""

    def __init__(self, uniforms, factors, noises, replicates):
        axes = [
            *(values for values in uniforms for _ in range(2)),
            *[range(noises)] * replicates,
            range(len(orders := np.array(list(itertools.permutations(range(1, factors + 1)))))),
        ]
        columns = np.array(list(itertools.product(*axes))).T
        self._uniforms = columns[: 2 * len(uniforms)].reshape(len(uniforms), 2, -1)
        self._noise = columns[2 * len(uniforms) : -1].astype(np.uint64)
        self._turns = orders[columns[-1].astype(int)].T

    def uniforms(self, sides):
        return self._uniforms

    def turns(self, count):
        return self._turns

    def noise(self, replicates):
        return self._noise


def expectation(f, question, uniforms, noises):
    scheme = Shapley(question)
    draws = EveryStep(uniforms, len(question.factors), noises, scheme.replicates.count)
    sums = scheme.sample(lambda p, noise: f(p[:, None], noise.keys[:, None] * 1.0)[None], draws)
    return {(q.moment, q.name): q.estimate.value[0] for q in scheme.estimates(sums)}


@pytest.mark.parametrize(
    ("moments", "groups"),
    [(("mean", "variance"), {}), (("mean",), {}), (("central3",), {"ac": ["a", "c"]})],
)
def test_unbiased_for_independent_parameters(moments, groups):
    def f(p, r):
        return p[0] * p[1] + (r == 2) * p[2] * p[1] ** 2 / 2 + np.sin(r * p[0] + p[2])

    sizes = (2, 2, 2) if groups else (2, 3, 2)
    parameters = {name: DiscreteUniform(1, n) for name, n in zip("abc", sizes, strict=True)}
    question = Question(parameters, [("f", None)], moments, groups)
    found = expectation(f, question, [(np.arange(n) + 0.5) / n for n in sizes], noises=3)
    runs = np.array([f(1.0 + np.indices(sizes), r) for r in range(3)])
    deviations = runs - runs.mean(0)
    truth = {"mean": runs, "variance": deviations**2, "central3": deviations**3}
    factors = list(question.factors.values())
    for moment in moments:
        q = truth[moment].mean(0)

        def explained(known, q=q):
            return q.mean(axis=tuple({0, 1, 2}.difference(*(factors[k] for k in known)))).var()

        effects = exact.shapley_effects(len(factors), explained)
        np.testing.assert_allclose(found[moment, "shapley"], effects, rtol=1e-10)
        np.testing.assert_allclose(found[moment, "variance"], q.var(), rtol=1e-10)
        np.testing.assert_allclose(found[moment, "average"], q.mean(), rtol=1e-10)


def test_unbiased_for_correlated_normals():
    """Both moments are linear, so their squares see only the scores' first two moments, and the
    scores ±1 stand for normal ones exactly."""
    slopes, noise_slopes = np.array([2, 1, 0, 0.5]), np.array([0, 1, -2, 1])
    normal = Continuous(-np.inf, np.inf, "norm", (), 0, 1)
    members = [0, 2, 3]  # with an independent parameter among them
    question = Question(
        dict.fromkeys("abcd", normal),
        [("f", None)],
        ("mean", "variance"),
        joints=(Copula(members, [normal] * 3, CORRELATION),),
    )

    def f(p, r):
        variance = 50 + np.tensordot(noise_slopes, p, 1)
        return np.tensordot(slopes, p, 1) + (2 * r - 1) * np.sqrt(variance)

    found = expectation(f, question, [ndtr([-1, 1])] * 4, noises=2)
    covariance = np.eye(4)
    covariance[np.ix_(members, members)] = CORRELATION
    for moment, b in (("mean", slopes), ("variance", noise_slopes)):
        np.testing.assert_allclose(found[moment, "shapley"], exact.of_linear(b, covariance), 1e-9)


@pytest.mark.slow
def test_two_correlated_normals_in_closed_form():
    """For Q = 3a + b, a's effect is 9 (1 − ρ²/2) + 3ρ + ρ²/2."""
    rho = 0.8
    result = crnsa.from_function(
        lambda p, r: 3 * p[:, 0] + p[:, 1] + 9 * r[:, 0] * (1 + (p[:, 0] > 0)) * (r[:, 1] - 0.5),
        {"a": NORMAL, "b": NORMAL, "idle": uniform(0, 1)},
        noise=2,
        correlations={"between": ["a", "b"], "rho": rho},
        scheme="Shapley",
        steps=20_000,
        seed=1,
    ).run()
    effect = 9 * (1 - rho**2 / 2) + 3 * rho + rho**2 / 2
    assert agrees(find(result, "shapley", "a"), effect)
    assert agrees(find(result, "sobol_shapley", "b"), 1 - effect / (10 + 6 * rho))
    for moment in ("mean", "variance"):
        assert result.arrays("sobol_shapley", moment=moment)[0].sum() == pytest.approx(1)
        idle = find(result, "shapley", "idle", moment)
        assert (idle["value"], idle["sigma"], idle["doubtful"]) == (0, 0, False)
    assert result.run["simulations"] == 20_000 * 4 * 4


@pytest.mark.parametrize("simulator", ["rtc", "gd", "lna", "ode"])
@pytest.mark.slow
def test_each_simulator_gives_the_exact_effects(simulator):
    case = exact.cases()["gene-correlated"]
    audit = {"audit": False} if simulator in ("lna", "ode") else {}
    study = crnsa.load(case.config, scheme="Shapley", simulator=simulator, seed=1, **audit)
    records = [r for r in study.run().records() if case.exact(r) is not None]
    assert len(records) == (5 if simulator == "ode" else 10)
    assert all(agrees(record, case.exact(record)) for record in records)


def test_an_effect_too_rare_to_measure_is_not_a_calm_zero():
    def f(p, r):
        return p[:, 0] + (r[:, 0] < 0.005) * p[:, 1]

    parameters = {"a": uniform(0, 1), "b": uniform(0, 1)}
    result = crnsa.from_function(f, parameters, scheme="Shapley", steps=300, seed=1).run()
    assert find(result, "shapley", "b", "variance")["doubtful"]


@pytest.fixture
def correlated(births):
    return births | {"scheme": "Shapley", "correlations": [{"between": ["a", "b"], "rho": -0.5}]}


@pytest.mark.slow
def test_shards_and_resuming_give_the_whole_run(correlated, tmp_path):
    files = [tmp_path / f"{i}.json" for i in range(3)]
    whole = crnsa.load(correlated, steps=900).run()
    for i in (1, 2):
        crnsa.load(correlated, steps=900).run(shard=f"{i}/2", save=files[i])
    crnsa.load(correlated, steps=400).run(save=files[0])
    for other in (crnsa.merge(files[1:]), crnsa.load(correlated, steps=900).run(save=files[0])):
        np.testing.assert_allclose(other.arrays("shapley"), whole.arrays("shapley"), rtol=1e-9)
    with pytest.raises(crnsa.InputError, match=r"`correlations\.rho` is -0\.5 in one"):
        crnsa.load(correlated, correlations={"between": ["a", "b"], "rho": 0.1}).run(save=files[0])


def test_stops_at_a_precision(correlated):
    result = crnsa.load(correlated, moments="mean", steps=10**6).run(precision=0.005)
    assert result.run["stopped_by"] == "precision"
    assert 0.004 < result.arrays("sobol_shapley")[1].max() <= 0.005


@pytest.mark.slow
def test_tables_and_figures(correlated, tmp_path):
    course = {"species": "X", "time": [1, 2, 3]}
    result = crnsa.load(correlated, output=course, moments="mean", steps=500).run()
    text = result.render("markdown")
    assert "Share (Shapley)\n\n| Time | a | b |" in text.replace("\\", "")
    assert "Shapley effect" in text
    assert [path.stem for path in result.plot(tmp_path)] == [
        "X-trajectories",
        "X-over-time-mean-shapley",
        "X-over-all-its-times-mean-indices",
    ]
