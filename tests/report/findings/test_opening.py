"""What the findings say, and what they refuse to."""

import html
import logging
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.networks import uniform
from support.reports import findings_of, made_up

import crnsa
from crnsa.report.findings.opening import findings

OVERALL = ["average", "variance", "approximation_error", "relative_approximation_error"]
CLEAR = {"c": (0.004, 0.0012), "b": (0.30, 0.004), "a": (0.7354, 0.004)}


def test_the_leaders_come_first_with_a_bound_on_the_rest():
    text = findings_of(made_up(CLEAR))
    assert text.startswith("X at time 1 averages 100, with a standard deviation of 20 from the")
    assert "a drives 74% of the variation in the mean, followed by b (30%)." in text
    assert "c drives under 0.7%." in text
    assert "add up to over 100%" in text
    assert "steps" not in text and "±" not in text


def test_a_tie_is_no_ranking():
    assert "too close to rank" in findings_of(made_up({"a": (0.51, 0.01), "b": (0.49, 0.01)}))
    assert "too close to rank" not in findings_of(made_up(CLEAR))


def test_the_best_of_many_by_chance_is_no_leader():
    shares = {f"k{i}": (0, 0.1) for i in range(100)} | {"lucky": (0.3, 0.1)}
    text = findings_of(made_up(shares))
    assert "Nothing can be concluded yet" in text and "lucky" not in text
    assert "about 4,000 steps, 4 times as many" in text  # to halve σ


def test_a_doubtful_share_gets_no_number():
    text = findings_of(made_up(CLEAR, doubtful=["a"], warnings=["σ cannot be trusted."]))
    assert text.startswith("Read these with the warning below.")
    assert "%" not in text and "at least 4,000 steps" in text
    assert "The σ of c cannot be trusted yet" in findings_of(made_up(CLEAR, doubtful=["c"]))


def test_a_poor_fit_is_not_hidden():
    def with_misfit(share):
        return findings_of(made_up(CLEAR, overall={"relative_approximation_error": (share, 0.005)}))

    assert "fit" not in with_misfit(0.005)
    assert "misses 10% of how it varies, so a share may be off by as much" in with_misfit(0.1)
    assert "drives 74%" not in with_misfit(0.5) and "`--scheme SVar`" in with_misfit(0.5)


@pytest.mark.parametrize(
    ("verdict", "is_warning", "simulations", "words"),
    [
        ("agrees", False, 9, "agrees with it"),
        ("disagrees", True, 9, "Do not rely on these findings"),
        ("could not be checked", True, 9, "differs from cheaper exact simulations"),
        ("could not be checked", False, 9, "No audit has confirmed it"),
        ("could not be checked", False, 0, "was not checked"),
    ],
)
def test_the_audit_comes_before_any_finding(verdict, is_warning, simulations, words):
    audit = {"verdict": verdict, "is_warning": is_warning, "simulations": simulations}
    audit |= {"conclusion": "", "estimates": [], "shrink": 1}
    before = findings_of(made_up(CLEAR, simulator="lna", audit=audit)).split("X at time 1")[0]
    assert "linear noise approximation" in before and words in before


def audited(bound, verdict="agrees"):
    bounds = [{"output": "X", "time": 1, "moment": "mean", "bound": bound}]
    audit = {"verdict": verdict, "is_warning": verdict != "agrees", "differs": False}
    audit |= {"simulations": 9, "conclusion": "", "estimates": [], "bounds": bounds}
    return findings_of(made_up(CLEAR, simulator="lna", audit=audit))


def test_shares_are_rounded_to_the_audits_bound():
    assert "drives 74%" in audited(0.005) and "their error: 1 percentage point." in audited(0.005)
    assert "drives about 75%" in audited(0.04)
    assert "drives 60 to 85%" in audited(0.1) and "by the approximation" not in audited(0.1)


def test_shares_without_a_useful_bound_are_only_the_approximations():
    text = audited(0.6, "could not be checked")
    assert "drives 74%" in text and "by the approximation" in text
    assert "up to 60 percentage points away" in text


def test_parameters_that_hardly_matter_are_said_to():
    unclear = {"a": (0.5, 2), "b": (0.5, 2)}
    text = findings_of(made_up(unclear, overall={"variance": (0.01, 0.04)}))
    assert "hardly move the mean: by under 0.4% of its size" in text and "steps" not in text
    doubted = made_up(unclear, overall={"variance": (0.01, 0.04)}, doubtful=["variance"])
    assert "hardly" not in findings_of(doubted)
    assert "No parameter moved" in findings_of(made_up(unclear, overall={"variance": (0, 0)}))


SIZES = st.floats(0, 1e300) | st.floats(0, 1)
NUMBERS = st.tuples(SIZES | SIZES.map(lambda size: -size), SIZES)


@given(
    st.dictionaries(st.sampled_from("abc"), NUMBERS, min_size=1),
    st.dictionaries(st.sampled_from(OVERALL), NUMBERS | st.just((None, None))),
    st.sets(st.sampled_from([*"abc", *OVERALL])),
)
@settings(max_examples=60)
def test_any_estimates_give_findings_in_finite_words(shares, overall, doubtful):
    result = made_up(shares, overall=overall, doubtful=doubtful)
    text = " ".join(block.text for block in findings(result._data))
    assert "the mean" in text.lower()
    assert not re.search(r"\b(nan|inf|None)\b|-\d+%", text)


def test_a_known_function():
    """Var(3a) : Var(b) is 9 : 1, and only b scales the noise."""

    def function(p, r):
        return 3 * p[:, 0] - p[:, 1] + p[:, 1] * (r[:, 0] - 0.5)

    priors = {"a": uniform(1, 2), "b": uniform(1, 2)}
    study = crnsa.from_function(function, priors, scheme="polynomial", steps=20_000, seed=1)
    text = findings_of(study.run(jobs=1))
    assert "a drives 90% of the variation in the mean, followed by b (10%)" in text
    assert "A larger a raises the mean; a larger b lowers it." in text
    assert "b drives nearly all of the noise" in text


def test_a_lead_that_changes_in_time(config):
    priors = {"start": uniform(5, 15), "k": uniform(0.5, 1.5)}
    settings = {"parameters": priors, "simulator": "ode", "audit": False, "scheme": "polynomial"}
    study = config(
        {"X": 0}, ["-> X; k"], {"k": 1, "start": 10}, time=[1, 2, 100], output="X + start"
    )
    text = findings_of(crnsa.load(study | settings, steps=200).run(jobs=1))
    assert "The lead changes: start at time 1, then k at time 100." in text


def test_every_format_opens_with_the_same_findings():
    from markdown_it import MarkdownIt

    result = made_up({"1. <a>": (0.9, 0.001), "b": (0.1, 0.001)})
    (bullet,) = re.findall(r"<li>(.*)</li>", result._repr_html_())
    assert html.unescape(bullet).startswith("1. <a> drives 90%")
    assert html.unescape(bullet) in findings_of(result)
    page = MarkdownIt().render(result.render("markdown"))
    assert page.index(f"<li>{bullet}</li>") < page.index("Scheme SE")


def test_the_time_is_logged_and_enters_no_result(caplog):
    study = crnsa.from_function(
        lambda p, r: p[:, 0] + 10 * r[:, 0] ** p[:, 1],
        {"a": uniform(0, 1), "b": uniform(1, 2)},
        steps=50,
        seed=1,
    )
    logger = logging.getLogger("crnsa")
    with caplog.at_level(logging.INFO, logger.name):
        first, second = study.run(jobs=1), study.run(jobs=1)
    (steps,) = re.findall(r"([\d,]+) steps, ", findings_of(first))
    assert f"at this run's pace, for {steps} steps" in caplog.text
    assert first.render() == second.render()
