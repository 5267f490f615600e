"""Each distribution against SciPy, and its polynomials."""

import math

import numpy as np
import pytest
from scipy import stats
from support.networks import agrees, find

import crnsa
from crnsa.config.parameters.priors import PRIORS
from crnsa.config.question_building import distributions
from crnsa.config.reading.fields import validated
from crnsa.config.schema import Settings
from crnsa.schemes.polynomial.basis import Polynomials

INF = math.inf
CASES = [
    ("uniform", {"low": 1, "high": 4}, stats.uniform(1, 3)),
    ("discrete_uniform", {"low": 3, "high": 9}, stats.randint(3, 10)),
    ("loguniform", {"low": 0.01, "high": 30}, stats.loguniform(0.01, 30)),
    ("normal", {"mean": 3, "sd": 2}, stats.norm(3, 2)),
    ("normal", {"mean": 0, "sd": 1, "low": 9, "high": 11}, stats.norm()),
    ("lognormal", {"median": 2, "sigma": 0.5}, stats.lognorm(0.5, scale=2)),
    ("lognormal", {"median": 2, "sigma": 1.5, "high": 5}, stats.lognorm(1.5, scale=2)),
    ("gamma", {"shape": 0.7, "scale": 2}, stats.gamma(0.7, scale=2)),
    ("gamma", {"shape": 3, "scale": 2, "low": 1}, stats.gamma(3, scale=2)),
    ("beta", {"alpha": 2, "beta": 5, "low": 1, "high": 3}, stats.beta(2, 5, 1, 2)),
    ("triangular", {"low": 1, "mode": 2, "high": 5}, stats.triang(0.25, 1, 4)),
    ("triangular", {"low": 1, "mode": 1, "high": 5}, stats.triang(0, 1, 4)),
    ("poisson", {"mean": 4}, stats.poisson(4)),
    ("poisson", {"mean": 4, "low": 2, "high": 9}, stats.poisson(4)),
    ("laplace", {"location": 1, "scale": 2, "low": 0, "high": 9}, stats.laplace(1, 2)),
    ("loglaplace", {"median": 2, "scale": 0.5, "high": 9}, stats.loglaplace(2, scale=2)),
    ("cauchy", {"location": 1, "scale": 2, "low": 0, "high": 9}, stats.cauchy(1, 2)),
    ("rayleigh", {"scale": 2}, stats.rayleigh(scale=2)),
    ("lognormal", {"mean": 5, "sd": 3.75}, stats.lognorm(math.sqrt(math.log(1.5625)), scale=4)),
    (
        "choice",
        {"values": [7, 1, 4, 1, 9, 2], "weights": [2, 1, 4, 2, 0, 1]},
        stats.rv_discrete(values=([1, 2, 4, 7], [0.3, 0.1, 0.4, 0.2]))(),
    ),
]
EACH = pytest.mark.parametrize(("name", "keys", "peer"), CASES, ids=[case[0] for case in CASES])


def build(entry):
    return distributions(validated(Settings, {"parameters": {"p": entry}}))["p"]


def test_every_distribution_has_a_case():
    assert {name for name, *_ in CASES} == PRIORS.keys() - {"samples"}  # see test_samples.py


@EACH
def test_moments_and_quantiles(name, keys, peer):
    d = build({"distribution": name, **keys})
    low, high = keys.get("low", peer.support()[0]), keys.get("high", INF)
    above, below = peer.sf(low - d.is_discrete), peer.sf(high)
    u = np.array([0.001, 0.2, 0.51, 0.9, 0.999])
    np.testing.assert_allclose(d.quantile(u), peer.isf(above - u * (above - below)), rtol=1e-8)

    def expect(f):
        accuracy = {} if d.is_discrete else {"epsabs": 0, "limit": 200}
        return peer.expect(f, lb=low, ub=min(high, peer.support()[1]), **accuracy) / (above - below)

    mean = expect(lambda x: x)
    assert d.mean == pytest.approx(mean, rel=1e-7)
    assert d.sd == pytest.approx(math.sqrt(expect(lambda x: (x - mean) ** 2)), rel=1e-7)


@EACH
def test_polynomials_are_orthonormal(name, keys, peer):
    d = build({"distribution": name, **keys})
    family = Polynomials.of(d, 3, d.is_logarithmic)
    # On a rule of the test's own: the midpoint rule, stretched towards both tails.
    t = np.linspace(-30, 30, 60_001)
    u = 1 / (1 + np.exp(-t))
    p = np.array([np.ones_like(u), *family(d.quantile(u))])
    np.testing.assert_allclose((p * u * (1 - u) * 0.001) @ p.T, np.eye(4), atol=3e-3)


@EACH
@pytest.mark.slow
def test_slope_of_a_line(name, keys, peer):
    parameters = {"p": {"distribution": name, **keys}}
    study = crnsa.from_function(lambda p, r: 3 * p[:, 0] + r[:, 0], parameters, seed=1, steps=4000)
    assert agrees(find(study.run(), "slope", "p"), 3)


def test_ranges_around_the_models_value(config):
    model = config({"X": 0}, ["-> X; a + b"], {"a": 10, "b": None}, initial={"b": "a / 2"})
    around = {
        "a": {"distribution": "uniform", "spread": 0.2},
        "b": {"distribution": "loguniform", "fold": 2},
    }
    resolved = crnsa.load(model, parameters=around, steps=2).run().run["config"]["parameters"]
    assert [(p["low"], p["high"]) for p in resolved.values()] == [(8, 12), (2.5, 10)]


def test_lognormal_by_mean_and_sd_has_them():
    d = build({"distribution": "lognormal", "mean": 0.02, "sd": 0.03})
    assert (d.mean, d.sd) == pytest.approx((0.02, 0.03))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"distribution": "lognormal", "mean": 1, "sigma": 1}, "give either `median` and `sigma`"),
        ({"distribution": "lognormal", "median": 1}, "give either"),
        ({"distribution": "lognormal", "mean": 1e-200, "sd": 1e200}, "too narrow or too wide"),
        ({"distribution": "choice", "values": [1, 2], "weights": [1]}, "2 `values`, but 1 `w"),
        ({"distribution": "choice", "values": [1, 2], "weights": [1, 0]}, "two different `values`"),
        ({"distribution": "choice", "values": [1, 2], "weights": [1, -1]}, "`weights` must be gr"),
        ({"distribution": "choice", "values": [1, 2], "low": 1}, "`low` is not used"),
    ],
)
def test_faults(keys, message):
    with pytest.raises(crnsa.InputError, match=message):
        build(keys)
