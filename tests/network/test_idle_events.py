"""Events that can never fire get a notice, and those that can do not."""

import pytest
from support.networks import solved, uniform

import crnsa


@pytest.fixture
def dosed(config):
    """A decays from 5, B grows from 0, and C comes and goes."""

    def make(when, *others, **attributes):
        reactions = ["A -> B; k * A / (1 + A)", "-> C; k", "C -> ; C"]
        events = [{"when": when, "set": {"A": 100}} | attributes, *others]
        parameters = {"parameters": {"k": uniform(1, 2)}}
        values = {"k": 1, "start": 0}
        return config(
            {"A": 5, "B": 0, "C": 3}, reactions, values, events=events, settings=parameters
        )

    return make


@pytest.fixture(params=["rtc", "ode"])
def said(request):
    def of_events(model, **changes):
        notices = crnsa.load(model, simulator=request.param, **changes).notices
        return " ".join(notice for notice in notices if "never fire" in notice)

    return of_events


@pytest.mark.parametrize(
    "when",
    [
        *("time >= 0", "time >= start", "time > -k", "time == 0", "time <= 0", "time < 5", "true"),
        *("time >= 0 && time < k", "!(time > 1)", "k > 0", "exp(-time) > 0.5", "sin(time) > -2"),
        "time >= 0 || C > 5",
    ],
)
def test_true_from_the_start(dosed, said, when):
    assert 'Event "E1" can never fire, since the trigger is true from' in said(dosed(when))


@pytest.mark.parametrize("when", ["A < 10", "A + B == 5", "C > 1", "time < 1 || time > 2"])
def test_true_at_the_start_and_perhaps_again(dosed, said, when):
    assert "can never fire unless the trigger first turns false" in said(dosed(when))


@pytest.mark.parametrize("when", ["false", "time < 0", "k > 3", "start > 0"])
def test_never_true(dosed, said, when):
    assert "the trigger is never true" in said(dosed(when, initially=False))


@pytest.mark.parametrize(
    "when",
    [
        *("time > 0", "time >= k", "time == 1", "cos(time) < 0"),
        *("time - floor(time) > 0.5", "A < 2", "B > 0", "C > 3", "k > 1.5 && time > 1"),
    ],
)
def test_can_fire(dosed, said, when):
    assert not said(dosed(when))


def test_fires_at_the_start_if_asked(dosed, said):
    assert not said(dosed("time >= 0", initially=False))


def test_only_for_some_values(dosed, said):
    parameters = {"start": uniform(-1, 3)}
    assert "for some values" in said(dosed("time >= start"), parameters=parameters)


def test_only_a_count_cannot_pass_zero(config):
    model = config({"X": 1}, ["X -> ; k"], {"k": 1}, events=[{"when": "X < 0", "set": {"X": 1}}])
    for simulator, is_idle in (("gd", True), ("ode", False)):
        notices = crnsa.load(model, simulator=simulator, parameters={"k": uniform(1, 2)}).notices
        assert ("never fire" in " ".join(notices)) == is_idle


@pytest.mark.parametrize("name", ["ode", "lna"])
def test_dose_at_time_zero_is_not_given(config, caplog, name):
    model = config({"A": 0}, ["A -> ; A"], events=[{"when": "time >= 0", "set": {"A": 100}}])
    assert solved(model, name)[0] == 0
    assert "t0=false" in caplog.text
