"""What `lna` and `ode` refuse by name, and what they say of themselves."""

import pytest
from support.networks import uniform

import crnsa
from crnsa import InputError


def output(formula, **more):
    return {"output": {"formula": formula, "time": 1, **more}}


@pytest.mark.parametrize(
    ("simulator", "changes", "message"),
    [
        ("lna", {"scheme": "SQ", "moments": ["central3"]}, "cannot give the moment central3.*rtc"),
        ("lna", output("X", histogram={"low": 0, "high": 9, "bins": 3}), "no `histogram`"),
        ("lna", output("X > 3"), "jumps at a threshold"),
        ("lna", output("Y + piecewise(1, X > 3, 0)"), "jumps at a threshold"),
        ("lna", output("floor(X / 2)"), "jumps at a threshold"),
        ("ode", {"moments": ["variance"]}, "cannot give the moment variance.*lna"),
        ("ode", {"scheme": "SErrVar", "approximation": "a"}, "cannot give the moment variance"),
        ("ode", {"channels": True}, "no noise to share"),
        ("ode", {"tolerance": 0.5}, "`tolerance` must be less"),
        ("lna", {"audit": "often"}, "`audit` must be true, false, or a number"),
    ],
)
def test_refused_by_name(births, simulator, changes, message):
    with pytest.raises(InputError, match=message):
        crnsa.load(births, simulator=simulator, **changes)


def test_a_guarded_division_is_smooth_enough(births):
    assert crnsa.load(births, simulator="lna", **output("piecewise(X / Y, Y > 0, 0)")).notices


def test_noise_is_not_carried_across_a_delay(config):
    events = [{"when": "X > 3", "delay": 1, "set": {"X": 0}}]
    with pytest.raises(InputError, match=r'"E1" depends on "X" at an earlier time'):
        crnsa.simulate(config({"X": 0}, ["-> X; 5"], events=events), 2, simulator="lna")


def test_lna_needs_a_scale_but_no_whole_counts(config):
    def notices(amount, **changes):
        settings = {"parameters": {"k": uniform(1, 2)}, "simulator": "lna"}
        model = config({"X": amount}, ["X -> ; k * X"], {"k": 1}, settings=settings)
        return " ".join(crnsa.load(model, **changes).notices)

    with pytest.raises(InputError, match=r"needs a scale of molecules.*molecules_per_unit"):
        notices(2e-9)
    assert "molecules_per_unit" in notices(2.5)
    assert "molecules_per_unit" not in notices(2.5e-9, molecules_per_unit=1e9)


def test_keys_that_are_not_used_get_a_notice(births):
    assert "does not use `tolerance`" in crnsa.load(births, tolerance=1e-3).notices[0]
    notices = crnsa.load(births, simulator="ode", round_initial_counts=True).notices
    assert "no noise" in notices[0]
    assert "does not use `round_initial_counts`" in notices[1]


def test_exact_refusals_name_the_way_out(config):
    model = config({"X": 0}, ["-> 0.5 X; 1"])
    with pytest.raises(InputError, match="simulator: ode"):
        crnsa.simulate(model, 2)
