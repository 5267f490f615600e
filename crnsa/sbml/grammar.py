"""What each MathML element may hold.

libsbml takes children by their position and skips any extra ones, so it reads invalid MathML as
some other formula: with <degree> last, the cube root of 1000 is the 1000th root of 3.
"""

from collections.abc import Sequence

NAMESPACE = "http://www.w3.org/1998/Math/MathML"
TOKENS = {"ci", "cn", "csymbol"}  # the only elements that hold text
# The SBML elements that hold a <math>.
HOLDERS = {
    *("functionDefinition", "initialAssignment", "kineticLaw", "stoichiometryMath"),
    *("assignmentRule", "rateRule", "algebraicRule"),
    *("trigger", "delay", "priority", "eventAssignment"),
}

NUMBER_TYPES = {"real", "integer", "e-notation", "rational"}

_CONSTANTS = {"true", "false", "pi", "exponentiale", "infinity", "notanumber"}
VALUES = {"apply", "piecewise", "semantics", *TOKENS, *_CONSTANTS}
_PARTS = {"math", "lambda", "bvar", "degree", "logbase", "piece", "otherwise", "sep"}
_QUALIFIERS = {"root": "degree", "log": "logbase"}


def misuse(name: str, children: Sequence[str]) -> str | None:
    """What an element must hold, if its children are not that. Operators are checked later."""
    if name == "apply":
        return _misuse_of_apply(children)
    if name in ("math", "semantics"):
        is_valid = len(children) <= 1 and set(children) <= {"lambda", *VALUES}
        rule = "one formula"
    elif name == "lambda":
        body = children[children.count("bvar") :]
        is_valid, rule = len(body) <= 1 and _are_values(body), "each <bvar>, and then one formula"
    elif name == "bvar":
        is_valid, rule = list(children) in (["ci"], ["semantics"]), "one <ci>"
    elif name == "piecewise":
        is_valid = list(children[children.count("piece") :]) in ([], ["otherwise"])
        rule = "each <piece>, and then at most one <otherwise>"
    elif name == "piece":
        is_valid, rule = len(children) == 2 and _are_values(children), "a value and its condition"
    elif name in ("degree", "logbase", "otherwise"):
        is_valid, rule = len(children) == 1 and _are_values(children), "one value"
    elif name == "cn":
        is_valid, rule = list(children) in ([], ["sep"]), "a number, with at most one <sep/>"
    else:
        is_valid, rule = not children, "no other element"
    return None if is_valid else f"<{name}> must hold {rule}, but holds {_list_tags(children)}"


def _misuse_of_apply(children: Sequence[str]) -> str | None:
    if not children or children[0] in (VALUES | _PARTS) - {"ci", "csymbol"}:
        return (
            f"<apply> must begin with an operator or a function, but holds {_list_tags(children)}"
        )
    operator, *operands = children
    if qualifier := _QUALIFIERS.get(operator.lower()):  # libsbml takes any letter case
        values = operands[1:] if operands[:1] == [qualifier] else operands
        is_valid = len(values) == 1 and _are_values(values)
        rule = f"any <{qualifier}>, and then one value"
    else:
        is_valid, rule = _are_values(operands), "values only"
    if is_valid:
        return None
    return f"<{operator}> must be followed by {rule}, but is followed by {_list_tags(operands)}"


def _are_values(names: Sequence[str]) -> bool:
    return set(names) <= VALUES


def _list_tags(names: Sequence[str]) -> str:
    shown = " ".join(f"<{name}>" for name in names[:12]) or "nothing"
    return f"{shown} …" if len(names) > 12 else shown
