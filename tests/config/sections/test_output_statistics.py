"""How an output's statistic is written, and what is refused."""

import pytest
from support.networks import uniform

import crnsa


@pytest.fixture
def load(config):
    def loaded(output, **settings):
        settings |= {"parameters": {"k": uniform(1, 2)}, "output": {"time": 5} | output}
        reactions = ["-> X; k", "X <-> Y; X - Y"]
        return crnsa.load(config({"X": 0, "Y": 0}, reactions, {"k": 1}, settings=settings))

    return loaded


@pytest.mark.parametrize(
    ("output", "message"),
    [
        ({"species": "X", "statistic": "maxx"}, 'Did you mean "max"'),
        ({"species": "X", "from": 1}, "`from` goes with a `statistic`"),
        ({"species": "X", "statistic": "max", "from": 5}, "must be later"),
        ({"species": "X", "statistic": "max", "from": 2, "time": [1, 3]}, "must be later"),
        ({"species": "X", "statistic": "max", "between": [1, 2]}, "goes with .*cycles"),
        ({"species": "X", "statistic": "cycles", "between": [2, 2]}, "below the second"),
        ({"species": "X", "statistic": "ever"}, "waits for a condition"),
        ({"formula": "X - 5", "statistic": "first_time"}, "this is a number"),
        ({"species": "X", "statistic": "firings"}, "needs a `reaction`"),
        ({"reaction": "R1"}, "goes with `statistic: firings`"),
        ({"reaction": "R3", "statistic": "firings"}, 'no reaction "R3"'),
        ({"reaction": "R1.forward", "statistic": "firings"}, "is not split"),
        ({"formula": "peak(X)"}, "add `statistic: max`"),
    ],
)
def test_refusals(load, output, message):
    with pytest.raises(crnsa.InputError, match=message):
        load(output)


@pytest.mark.parametrize(
    "output",
    [
        *(
            {"statistic": kind, "species": "X"}
            for kind in ("amplitude", "time_of_max", "time_of_min")
        ),
        *({"statistic": kind, "species": "X", "between": [1, 2]} for kind in ("cycles", "period")),
        {"statistic": "ever", "formula": "X > 2"},
    ],
    ids=lambda output: output["statistic"],
)
def test_lna_refuses_by_name(load, output):
    with pytest.raises(crnsa.InputError, match=f"variance of `{output['statistic']}`.*Use rtc"):
        load(output, simulator="lna")


@pytest.mark.parametrize(
    ("output", "name", "title"),
    [
        ({"species": "X", "statistic": "MAX"}, "maximum of X", "the maximum of X up to time 5"),
        (
            {"formula": "X > 2", "statistic": "first_time", "from": 1},
            "first time X > 2 (from 1)",
            "the time until X > 2 (watched from time 1 to 5)",
        ),
        (
            {"reaction": "R2.backward", "statistic": "firings"},
            "firings of R2.backward",
            "the number of firings of R2.backward up to time 5",
        ),
        (
            {"species": "X", "statistic": "average", "name": "exposure"},
            "exposure",
            "exposure up to time 5",
        ),
    ],
)
def test_names(load, output, name, title):
    result = load(output, steps=20, scheme="SE").run()
    assert {record["output"] for record in result.records()} == {name}
    assert title in " ".join(str(result).split())
