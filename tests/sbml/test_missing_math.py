"""Level 3 Version 2 lets any element go without its formula."""

import pytest
from support.networks import agrees, moments, notices, rewritten, value

from crnsa import InputError

MATH = '<math xmlns="http://www.w3.org/1998/Math/MathML"'
NO_FORMULA = ["", f"{MATH}/>", f"{MATH}>\n <!-- to do --> </math>"]
ELEMENTS = {
    'rate rule for "K"': '<listOfRules><rateRule variable="K">{}</rateRule></listOfRules>',
    'assignment rule for "K"': (
        '<listOfRules><assignmentRule variable="K">{}</assignmentRule></listOfRules>'
    ),
    "algebraic rule": "<listOfRules><algebraicRule>{}</algebraicRule></listOfRules>",
    'initial assignment for "K"': (
        '<listOfInitialAssignments><initialAssignment symbol="K">{}</initialAssignment>'
        "</listOfInitialAssignments>"
    ),
}


@pytest.mark.parametrize("math", NO_FORMULA)
@pytest.mark.parametrize("name", ELEMENTS)
@pytest.mark.slow
def test_rule_does_nothing(config, name, math):
    model = config({"X": 0}, ["-> X; K"], {"K": 2})
    rewritten(model, "<listOfReactions>", ELEMENTS[name].format(math) + "<listOfReactions>")
    assert agrees(moments(model)[0], 2)
    assert f"The {name}" in notices(model)


def test_parts_of_an_event(config):
    def empty(model):
        model.getEvent(0).createDelay()
        model.getEvent(0).createPriority()
        model.getEvent(0).createEventAssignment().setVariable("k")
        model.getEvent(1).getTrigger().setMath(None)
        model.createFunctionDefinition().setId("unused")

    events = [{"when": "time > 0.5", "set": {"X": 7}}, {"when": "time > 0.7", "set": {"X": 9}}]
    model = config({"X": 0}, ["X -> ; 0"], {"k": 2}, events=events, output="X + k", edit=empty)
    assert value(model) == 9
    said = notices(model)
    assert all(f'The {part} of event "E1"' in said for part in ("delay", "priority", "assignment"))
    assert '"E2" has no trigger' in said


def test_reaction_needs_a_law_only_if_it_changes_something(config):
    def lawless(model):
        model.getReaction(1).getKineticLaw().setMath(None)

    parts = {"species": {"X": 0, "B": 1}, "reactions": ["-> X; 2", "B -> ; 1"], "edit": lawless}
    model = config(**parts, boundary=["B"])
    assert agrees(moments(model)[0], 2)
    assert 'Reaction "R2" has no formula' in notices(model)
    with pytest.raises(InputError, match='"R2" has no kinetic law, so its rate is undefined'):
        moments(config(**parts))


def test_function_with_no_formula_cannot_be_called(config):
    model = config({"X": 0}, ["-> X; f(1)"], edit=lambda m: m.createFunctionDefinition().setId("f"))
    with pytest.raises(InputError, match='"f", a function with no formula'):
        moments(model)
