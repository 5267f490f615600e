"""Sort libsbml's complaints into those that leave the meaning clear, and the rest."""

import re
from pathlib import Path
from typing import Any

import libsbml

from crnsa.errors import InputError
from crnsa.sbml.pruning import DRAWINGS

# libsbml errors that leave the meaning clear: a required attribute is missing (we then take
# Level 2's default), a list is empty, or the fault is in notes, annotations, units or a drawing.
_MISSING = {20307, 20421, 20517, 20623, 20706, 21110, 21116, 21117, 21172, 21225, 21226}
_HARMLESS = {20202, 20203, 20409, 21103, 21123, 21122, 21205, 10307, 10308, 10309, 10311, 99130}
# In MathML: an attribute where it means nothing, and an operator of a later version of SBML.
_STRAY_ATTRIBUTES = {10203, 10204, 10206, 99225}
_UNKNOWN_OPERATOR, _LATER_OPERATOR = 10202, re.compile(r"<(max|min|rem|quotient|implies)>")
_HARMLESS_RANGES = ((10400, 10899), (20400, 20499), (99400, 99499))


def errors_of(sbml: Any) -> list[Any]:
    found = [sbml.getError(i) for i in range(sbml.getNumErrors())]
    return [error for error in found if error.getSeverity() >= libsbml.LIBSBML_SEV_ERROR]


def describe(error: Any) -> str:
    detail = " ".join(error.getMessage().strip().split("\n")[-1].split())[:300].rstrip(".")
    return f"{error.getShortMessage().rstrip('.')}. {detail}"


def _is_harmless(error: Any) -> bool:
    code, message = error.getErrorId(), error.getMessage()
    if code in _MISSING:
        return bool(re.search(r"is missing|missing from", message)) and not re.search(
            r"'(id|species|compartment)'[^\n]*missing", message.strip().split("\n")[-1]
        )
    if code == _UNKNOWN_OPERATOR:
        return bool(_LATER_OPERATOR.search(message.strip().split("\n")[-1]))
    in_range = any(low <= code <= high for low, high in _HARMLESS_RANGES)
    return in_range or code in _HARMLESS | _STRAY_ATTRIBUTES or error.getPackage() in DRAWINGS


def triage(sbml: Any, path: Path, has_fast: bool = False) -> list[str]:
    """Raise the first fault that matters, or return a notice of any others."""
    errors = errors_of(sbml)
    for error in errors:
        # Version 2 dropped the attribute `fast`; a leftover "false" means nothing.
        is_leftover = not has_fast and "'fast'" in describe(error)
        if not (is_leftover or _is_harmless(error)):
            raise InputError(f"{describe(error)}.", place=f"{path}, line {error.getLine()}")
    if not errors:
        return []
    return [
        f"The model is not strictly valid SBML ({len(errors)} faults), but its meaning is clear; "
        f"a missing attribute takes its Level 2 default. The first fault, "
        f"line {errors[0].getLine()}: {describe(errors[0])}."
    ]
