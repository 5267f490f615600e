"""`crnsa check`: a study's conditions and doses, in words."""

from collections.abc import Iterator, Mapping, Sequence

from crnsa.formulas.infix import infix
from crnsa.network.experiment import WITHOUT_END, Changes, Condition, Dose
from crnsa.network.names import in_formula
from crnsa.report.document import Block, Heading, ListItem, Paragraph


def changed_ids(conditions: Sequence[Condition]) -> set[str]:
    changes = [x.set for x in conditions] + [x.before.set for x in conditions if x.before]
    changes += [dose.add + dose.set for condition in conditions for dose in condition.doses]
    return {name for each in changes for name, _ in each}


def condition_blocks(conditions: Sequence[Condition], names: Mapping[str, str]) -> Iterator[Block]:
    if conditions:
        yield Heading("Conditions")
        yield Paragraph("Each changes the model above. Species are in molecules.")
    for condition in conditions:
        steps = "; ".join(_steps(condition, names)) or "the model as it is"
        yield ListItem(f"{condition.name}:  {steps}")


def _steps(condition: Condition, names: Mapping[str, str]) -> Iterator[str]:
    def written(changes: Changes, form: str = "{id} = {value}") -> str:
        return ", ".join(
            form.format(id=in_formula(id, names), value=in_formula(infix(x), names))
            for id, x in changes
        )

    if before := condition.before:
        length = "until steady" if condition.starts_steady else f"for a time of {before.duration:g}"
        yield f"before time 0, run {length}" + f" with {written(before.set)}" * bool(before.set)
    if condition.set:
        yield f"at time 0, set {written(condition.set)}"
    for dose in condition.doses:
        actions = [f"add {written(dose.add, '{value} to {id}')}"] if dose.add else []
        actions += [f"set {written(dose.set)}"] if dose.set else []
        yield f"{_when(dose)}, {' and '.join(actions)}"


def _when(dose: Dose) -> str:
    if dose.count == 1:
        return f"at time {dose.time:g}"
    count = "to the end" if dose.count == WITHOUT_END else f"{dose.count:,.0f} times in all"
    return f"at time {dose.time:g} and then every {dose.every:g}, {count}"
