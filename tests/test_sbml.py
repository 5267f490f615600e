"""How SBML is read, by the numbers that come out."""

import math

import libsbml
import pytest
from networks import agrees, find, formula, moments, uniform

import crnsa
from crnsa import InputError, RunError

K = {"parameters": {"k": uniform(1, 2)}}


def value(config, **changes):
    """The output of a model that has no randomness in it."""
    average, variance = moments(config, 50, **changes)
    assert variance["value"] == 0
    return average["value"]


def notices(config):
    return "\n".join(crnsa.simulate(config, 2).run["notices"])


def test_pair_law_is_cut_off(config, simulator):
    model = config({"X": 9, "Y": 0}, ["X + X -> Y; k * X^2"], {"k": 1}, time=100)
    assert value(model, simulator=simulator) == 1
    assert "cut off" in notices(model)


def test_constant_removal_stops_at_zero(config, simulator):
    assert value(config({"X": 5}, ["X -> ; 3"], time=100), simulator=simulator) == 0


def test_nearly_whole_and_fractional_amounts(config):
    def start(amount, **settings):
        return config({"X": 0}, ["X -> ; 0"], initial={"X": amount}, settings=settings)

    assert value(start("25 - 4e-15")) == 25
    for amount in (0.3, 1e-20):
        with pytest.raises(InputError, match=r"molecules_per_unit.*round_initial_counts"):
            value(start(amount))
    assert value(start(2.6, round_initial_counts=True)) == 3
    assert value(start(0.3, molecules_per_unit=100)) == 30


def test_repeated_product(config):
    twice, double = (config({"P": 0, "S": 30}, [f"S -> {p}; S"]) for p in ("P + P", "2 P"))
    assert moments(twice, 500) == moments(double, 500)


def test_parameter_used_only_by_an_initial_assignment(config):
    settings = {"parameters": {"n": {"distribution": "discrete_uniform", "low": 1, "high": 9}}}
    parts = {"initial": {"X": "twice(m)"}, "rules": {"m": "n + 1"}, "settings": settings}
    functions = {"twice": "lambda(x, 2 * x)"}
    model = config({"X": 0}, ["X -> ; X"], {"n": 5, "m": None}, functions=functions, **parts)
    assert agrees(find(crnsa.load(model).run(), "slope", "n"), 2 / math.e)


def test_local_parameters(config):
    model = config({"X": 0}, ["-> X; k; k=1", "-> X; 3 * k; k=2"])
    both = {"R1.k": uniform(1, 3), "R2.k": uniform(1, 3)}
    result = crnsa.load(model, parameters=both).run()
    assert agrees(find(result, "slope", "R1.k"), 1)
    assert agrees(find(result, "slope", "R2.k"), 3)
    with pytest.raises(InputError, match=r'"R1\.k" or "R2\.k"'):
        crnsa.load(model, **K)


def test_local_parameter_hides_a_global_one(config):
    model = config({"X": 0}, ["-> X; k; k=4"], {"k": 100}, level=(2, 4))
    assert agrees(moments(model)[0], 4)


@pytest.mark.parametrize(
    ("reaction", "mean"),
    [
        ("<-> X; 10 - X", 10),
        ("X <-> ; X - 10", 10),
        ("<-> X; cell * (10 - X) / (1 + k)", 10),
        ("<-> X; (1 - k / 2) * (10 + -1 * X)", 10),
        ("<-> X; -(X - 10)", 10),
        ("<-> X; net(10, X)", 10),
    ],
)
def test_net_law_is_split(config, simulator, reaction, mean):
    model = config(
        {"X": 0}, [reaction], {"k": 1}, time=25, functions={"net": "lambda(a, b, a - b)"}
    )
    average, variance = moments(model, simulator=simulator)
    assert agrees(average, mean)
    assert agrees(variance, mean)
    assert "Split into" in notices(model)


def test_split_can_be_forced_and_forbidden(config):
    model = config({"X": 15}, ["-> X; 10 - X"], time=20)
    with pytest.raises(RunError, match=r'"R1" is negative.*split: \{R1: true\}'):
        moments(model)
    assert agrees(moments(model, split={"R1": True})[1], 10)
    assert value(config({"X": 0}, ["<-> X; 10 - X"], time=99), split={"R1": False}) == 10


@pytest.mark.parametrize("law", ["k * P * (P - 1) / 2", "k * (P^2 - P) / 2", "k*P*P/2 - k*P/2"])
@pytest.mark.parametrize("products", ["D", "", "3 P"])
def test_counting_pairs_is_never_split(config, law, products):
    model = config({"P": 10, "D": 0}, [f"2 P <-> {products}; {law}"], {"k": 0.01})
    assert "Split" not in notices(model)
    with pytest.raises(InputError, match="cannot be split"):
        moments(model, split={"R1": True})


def test_autocatalysis_with_its_reverse(config):
    forward, backward = "0.3 * X * (X - 1)", "0.01 * X * (X - 1) * (X - 2)"
    apart = [f"2 X -> 3 X; {forward}", f"3 X -> 2 X; {backward}"]
    net = config({"X": 5}, [f"2 X <-> 3 X; {forward} - {backward}"])
    assert moments(net, 500) == moments(config({"X": 5}, apart), 500)


def test_dimerisation_with_its_reverse(config):
    law = "2 P <-> D; 0.1 * P * (P - 1) / 2 - D"
    apart = ["2 P -> D; 0.1 * P * (P - 1) / 2", "D -> 2 P; D"]
    assert moments(config({"P": 30, "D": 0}, [law])) == moments(config({"P": 30, "D": 0}, apart))


def test_concentration(config, simulator):
    model = config({"X": 100}, ["X -> ; cell * 0.1 * X"], volume=2, concentrations=["X"], time=10)
    average, variance = moments(model, simulator=simulator)
    assert agrees(average, 100 / math.e)
    assert agrees(variance, 100 / math.e * (1 - 1 / math.e))


def test_molecules_per_unit_scales_counts_and_rates(config):
    parts = {"volume": 0.5, "concentrations": ["X"], "time": 20}
    model = config({"X": 0.25}, ["-> X; cell * 2", "X -> ; cell * X"], **parts)
    average, variance = moments(model, molecules_per_unit=40)
    assert agrees(average, 40)
    assert agrees(variance, 40)


def test_species_in_the_config_is_its_count(config):
    model = config({"X": 1}, ["X -> ; 0"], volume=3, concentrations=["X"])
    assert value(model, parameters={"X": 7}, molecules_per_unit=10) == 7


def test_boundary_species_is_neither_needed_nor_changed(config):
    model = config({"X": 0, "S": 0.5}, ["S -> X; 8 * S"], boundary=["S"], output="X + 1000 * S")
    assert agrees(moments(model)[0], 504)


def test_conversion_factor(config):
    model = config({"X": 0}, ["-> X; 2"], {"c": 3}, edit=lambda m: m.setConversionFactor("c"))
    assert agrees(moments(model)[1], 18)


def test_reaction_id_and_rate_of(config):
    parts = {"rules": {"flow": "R1 + 10 * rateOf(X)"}, "output": "flow", "time": 0}
    assert value(config({"X": 4}, ["2 X -> ; X"], {"flow": None}, **parts)) == 4 - 80


X = 0.4
MATHML = {
    "root(3, -8 * x / 0.4) + root(5, -32) + sqrt(x)": -4 + X**0.5,
    "log(2, x) + log10(x) + ln(x) + log(7, x)": sum(math.log(X, b) for b in (2, 10, math.e, 7)),
    "factorial(10 * x) + ceil(x) + floor(-x) + abs(-x)": 24 + X,
    "min(x, 1, 2) + max(x, 1, 2) + rem(-7 * x, 1) + quotient(-7 * x, 1)": X + 2 - 2.8,
    "sec(x) + csc(x) + cot(x)": 1 / math.cos(X) + 1 / math.sin(X) + 1 / math.tan(X),
    "sech(x) + csch(x) + coth(x)": 1 / math.cosh(X) + 1 / math.sinh(X) + 1 / math.tanh(X),
    "arcsin(x) + arccos(x) + arctan(x) + arccot(x)": math.pi,
    "arcsec(1 / x) - arccsc(1 / x)": math.acos(X) - math.asin(X),
    "arcsinh(x) + arccosh(1 + x) + arctanh(x)": math.asinh(X) + math.acosh(1.4) + math.atanh(X),
    "arcsech(x) + arccsch(x) + arccoth(1 / x)": math.acosh(2.5) + math.asinh(2.5) + math.atanh(X),
    "piecewise(1, xor(x > 0, true, x < 1), 0) + piecewise(2, implies(x > 1, false), 0)": 3,
    "piecewise(1, 0 < x < 0.3, 2, x != 0.4, 3, !(x >= 1) && (x == 0.4 || false), 4)": 3,
    "pi * exponentiale^x + avogadro / 1e23 + 2e-1": math.pi * math.exp(X) + 6.22214179,
}


@pytest.mark.parametrize("text", MATHML)
def test_mathml(config, text):
    # An event sets x, so that the formula is compiled and not worked out while reading.
    parts = {"events": [{"when": "time > 0", "set": {"x": X}}], "output": "y"}
    model = config({"X": 0}, ["-> X; 1"], {"x": 0.1, "y": None}, rules={"y": text}, **parts)
    assert value(model) == pytest.approx(MATHML[text], rel=1e-12)


def test_level_1(tmp_path):
    (tmp_path / "one.xml").write_text("""<?xml version="1.0" encoding="UTF-8"?>
    <sbml xmlns="http://www.sbml.org/sbml/level1" level="1" version="2"><model name="m">
    <listOfCompartments><compartment name="c"/></listOfCompartments>
    <listOfSpecies><species name="X" compartment="c" initialAmount="50"/></listOfSpecies>
    <listOfReactions><reaction name="r" reversible="false">
    <listOfReactants><speciesReference species="X"/></listOfReactants>
    <kineticLaw formula="log(k) * X"><listOfParameters><parameter name="k" value="2"/>
    </listOfParameters></kineticLaw></reaction></listOfReactions></model></sbml>""")
    model = {"model": tmp_path / "one.xml", "output": {"species": "X", "time": 1}, "seed": 1}
    assert agrees(moments(model)[0], 25)


def composed(tmp_path, source, copies=("a", "b")):
    document = libsbml.SBMLDocument(libsbml.SBMLNamespaces(3, 1, "comp", 1))
    document.setPackageRequired("comp", True)
    external = document.getPlugin("comp").createExternalModelDefinition()
    external.setId("part")
    external.setSource(source)
    model = document.createModel()
    for name in copies:
        submodel = model.getPlugin("comp").createSubmodel()
        submodel.setId(name)
        submodel.setModelRef("part")
    libsbml.writeSBMLToFile(document, str(tmp_path / "whole.xml"))
    output = {"formula": "a__X + b__X", "time": 1}
    return {"model": tmp_path / "whole.xml", "output": output, "seed": 1}


def test_submodels_are_flattened(config, tmp_path):
    config({"X": 0}, ["-> X; k"], {"k": 3}, level=(3, 1))
    assert agrees(moments(composed(tmp_path, "model0.xml"), parameters={"b__k": 5})[0], 8)


def test_submodels_are_never_fetched_and_never_endless(tmp_path):
    with pytest.raises(InputError, match="never reads the network"):
        moments(composed(tmp_path, "http://127.0.0.1:9/part.xml"))
    with pytest.raises(InputError, match="submodel"):
        moments(composed(tmp_path, "whole.xml"))


def rate_rule(model):
    rule = model.createRateRule()
    rule.setVariable("k")
    rule.setMath(formula("1"))


REFUSED = {
    'rate rule for "k".*as reactions': {"edit": rate_rule},
    "algebraic rule.*assignment rule": {
        "edit": lambda m: m.createAlgebraicRule().setMath(formula("k"))
    },
    r"delay\(\).*event": {"reactions": ["X -> ; delay(X, 1)"]},
    '"R1" varies smoothly with time.*piecewise': {
        "reactions": ["-> X; k"],
        "rules": {"k": "2 + sin(time)"},
    },
    '"R1" varies smoothly': {"reactions": ["-> X; piecewise(time, time < 1, 0)"]},
    'trigger of event "E1"': {"events": [{"when": "sin(time) > 0", "set": {"X": 1}}]},
    '"R1" is marked fast': {"level": (3, 1), "edit": lambda m: m.getReaction(0).setFast(True)},
    'fractional stoichiometry: 0.5 of "X"': {"reactions": ["-> 0.5 X; 1"]},
    '"R1" has no kinetic law': {"edit": lambda m: m.getReaction(0).unsetKineticLaw()},
    'uses "kk".*Did you mean "k"': {"reactions": ["-> X; kk"]},
    'gives "k" no value': {"parameters": {"k": None}},
    "depend on themselves": {"rules": {"k": "k + 1"}},
    "calls itself": {"reactions": ["-> X; f(1)"], "functions": {"f": "lambda(x, f(x))"}},
    "changed by reactions and set by": {"rules": {"X": "1"}},
}


@pytest.mark.parametrize("message", REFUSED)
def test_refused_by_name(config, message):
    parts = {"species": {"X": 1}, "reactions": ["X -> ; k * X"], "parameters": {"k": 1}}
    with pytest.raises(InputError, match=message):
        moments(config(**parts | REFUSED[message]))


def rewritten(model, old, new):
    with open(model["model"], "r+") as file:
        text = file.read()
        assert old in text
        file.seek(0)
        file.write(text.replace(old, new))
        file.truncate()
    return model


def test_required_package(config):
    package = 'xmlns:q="http://www.sbml.org/sbml/level3/version1/qual/version1" q:required="true"'
    with pytest.raises(InputError, match='package "qual"'):
        moments(rewritten(config({"X": 1}, ["X -> ; X"]), "<sbml ", f"<sbml {package} "))


def test_missing_attributes_are_a_notice_but_unknown_ones_are_refused(config):
    model = rewritten(config({"X": 1}, ["X -> ; X"]), ' boundaryCondition="false"', "")
    assert "not strictly valid" in notices(model)
    with pytest.raises(InputError, match="line"):
        moments(rewritten(model, " hasOnlySubstanceUnits", " hasOnlySubstanceUnit"))


def test_said_before_the_run(config):
    model = config({"X": 3}, ["X -> ; k * X"], {"k": 1, "idle": 1})
    normal = {"distribution": "normal", "mean": 1, "sd": 0.3}
    said = "\n".join(crnsa.load(model, parameters={"k": normal, "idle": uniform(0, 1)}).notices)
    assert '"R1" can be negative or undefined for some values of k' in said
    assert '"idle" reaches no rate' in said
    assert not crnsa.load(model, parameters={"k": normal | {"low": 0}}).notices
    with pytest.raises(InputError, match=r'"X" can start from .* not a whole number'):
        crnsa.load(model, parameters={"X": uniform(1, 5)})


@pytest.mark.parametrize(
    ("law", "kind"),
    [("k - X", "negative"), ("1 / (3 - X)", "infinite"), ("1 + sqrt(2.5 - X)", "undefined")],
)
@pytest.mark.parametrize("padding", [0, 300], ids=["lanes", "sparse"])
def test_bad_rate_stops_the_run(config, simulator, law, kind, padding):
    reactions = ["-> X; 1 + 0 * k", f"-> Y; {law}", *["Z -> ; Z"] * padding]
    model = config({"X": 0, "Y": 0, "Z": 0}, reactions, {"k": 1}, time=50, settings=K)
    with pytest.raises(
        RunError, match=rf'"R2" is {kind}.* at time \d.*X = \d.*\nParameters: k = 1\.'
    ):
        crnsa.load(model, simulator=simulator).run()


def test_negative_mass_action_constant(config, simulator):
    model = config({"X": 0}, ["-> X; 1", "X -> ; (k - 1.001) * X"], {"k": 1}, time=9, settings=K)
    with pytest.raises(RunError, match=r'"R2" is negative.*X = 1\.'):
        crnsa.load(model, simulator=simulator).run()


def test_explosion_stops_at_max_events(config, simulator):
    model = config({"X": 2}, ["2 X -> 3 X; k * X^2"], {"k": 1}, time=99, settings=K)
    with pytest.raises(RunError, match=r'max_events \(5,000\) at time.*"R1".*\nParameters: k'):
        crnsa.load(model, simulator=simulator, max_events=5000).run()


def test_undefined_output_stops_the_run(config):
    with pytest.raises(RunError, match=r'"1 / X" is infinite or undefined at time 1'):
        moments(config({"X": 1}, ["X -> ; X"], output="1 / X"))


@pytest.mark.parametrize(
    ("law", "forward", "backward"),
    [
        ("(1 - X / 900) * (A - 2 * X)", "(1 - X / 900) * A", "(1 - X / 900) * 2 * X"),
        ("3 * (A - X) + A - X / 2", "4 * A", "3.5 * X"),
        ("A^2 - A - 20 * X", "A * (A - 1)", "20 * X"),
        ("A * (1 - X / (A * 90))", "A", "X / 90"),
        ("2 * flux", "2 * A", "2 * X"),
        ("piecewise(A - X, time < 1, 0)", "piecewise(A, time < 1, 0)", "piecewise(X, time < 1, 0)"),
    ],
)
def test_the_right_subtraction_is_split(config, law, forward, backward):
    parts = {"parameters": {"flux": None}, "rules": {"flux": "A - X"}, "time": 4}
    net = config({"A": 20, "X": 0}, [f"A <-> X; {law}"], **parts)
    apart = config({"A": 20, "X": 0}, [f"A -> X; {forward}", f"X -> A; {backward}"], **parts)
    assert moments(net, 300) == moments(apart, 300)


@pytest.mark.parametrize("reactions", [["B <-> X; B - X"], ["B <-> X; B", "X -> B; X"]])
def test_a_conservation_rule_is_no_backward_rate(config, reactions):
    model = config({"X": 0, "B": 0}, reactions, rules={"B": "100 - X"}, boundary=["B"], time=5)
    assert agrees(moments(model, 4000)[1], 25)


def test_pairs_of_what_is_left_are_no_net_law(config):
    assert "Split" not in notices(config({"D": 0}, ["<-> D; (100 - 2 * D) * (99 - 2 * D) / 2000"]))


def test_placeholder_species_gets_a_notice(config):
    assert "use up Source" in notices(config({"X": 0, "Source": 1}, ["Source -> X; 5"]))


def test_unsplit_net_law_gets_a_notice(config):
    def model(backward):
        return config({"A": 9, "X": 0}, ["A -> X; 8 * A - kr * X"], {"kr": backward})

    assert "split: {R1: true}" in notices(model(1))
    assert not notices(model(0))


def test_rounding_residue_is_not_a_negative_rate(config):
    model = config({"X": 0}, ["-> X; cell * (30 - X)"], volume=0.7, concentrations=["X"], time=99)
    assert value(model) == 21


def test_rates_in_outputs_are_in_molecules(config):
    model = config({"X": 2}, ["X -> ; 3 * X"], output="R1 + 10 * rateOf(X)", time=0)
    assert value(model, molecules_per_unit=100) == 600 - 6000
    with pytest.raises(InputError, match="ln or log10"):
        moments(model, output={"formula": "log(X) + max(X, 1)", "time": 0})


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("<cn> 2.5 </cn>", "<cn> 2,5 </cn>", "decimal comma"),
        ('initialAmount="1"', 'initialAmount="1,5"', "decimal comma"),
        ("<cn> 2.5 </cn>", '<cn type="integer"> 1e3 </cn>', "not a number of type integer"),
        ("<cn> 2.5 </cn>", '<cn type="integer" base="16"> 10 </cn>', "base 10"),
        (
            "<cn> 2.5 </cn>",
            ("<apply><plus/>" * 3) + ("<cn>1</cn>" * 2000 + "</apply>") * 3,
            "limit",
        ),
    ],
    ids=range(5),
)
def test_numbers_that_libsbml_would_cut_short(config, old, new, message):
    with pytest.raises(InputError, match=message):
        moments(rewritten(config({"X": 1}, ["-> X; 2.5"]), old, new))


def test_deletion_of_nothing_is_refused(config, tmp_path):
    config({"X": 0}, ["-> X; 1"], level=(3, 1))
    deletion = '<comp:listOfDeletions><comp:deletion comp:idRef="R9"/></comp:listOfDeletions>'
    old = 'comp:id="a" comp:modelRef="part"'
    model = rewritten(
        composed(tmp_path, "model0.xml"), f"{old}/>", f"{old}>{deletion}</comp:submodel>"
    )
    with pytest.raises(InputError, match="cannot be flattened"):
        moments(model)
