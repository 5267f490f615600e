"""A config's `conditions` → those of an experiment, checked against the model."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

from crnsa.config.naming.ids import check_settable, model_formula
from crnsa.config.reading.source import Location, about
from crnsa.config.schema import Config
from crnsa.errors import SettingError
from crnsa.formulas.expression import Expr, number
from crnsa.network.experiment import WITHOUT_END, Before, Changes, Condition, Dose, Reading
from crnsa.network.model import Model
from crnsa.network.network import STEADY


def build_conditions(config: Config, model: Model) -> tuple[Condition, ...]:
    def changes(values: Mapping[str, float | str], *place: str | int) -> Changes:
        found = []
        for name, value in values.items():
            check_settable(name, model, *place, name)
            with about(*place, name):
                formula = model_formula(value, model) if isinstance(value, str) else number(value)
            if formula.has_time and place[2] != "doses":
                raise SettingError(
                    f'`set` gives "{name}" one value, so its formula cannot follow the time. '
                    "Change it with `doses`, or give it an assignment rule in the model.",
                    *(*place, name),
                )
            found.append((name, formula))
        return tuple(sorted(found, key=lambda change: change[0]))

    conditions = []
    for name, written in (config.conditions or {}).items():
        at: Location = ("conditions", name)
        before = None
        if phase := written.before:
            before = Before(changes(phase.set, *at, "before", "set"), phase.duration)
        doses = []
        for i, dose in enumerate(written.doses):
            add, values = (changes(getattr(dose, k), *at, "doses", i, k) for k in ("add", "set"))
            count = dose.count or (WITHOUT_END if dose.every else 1)
            if count == WITHOUT_END and _is_read_steady(config, name):
                message = "doses without end leave no steady state to read. Give their `count`."
                raise SettingError(message, *at, "doses", i)
            doses.append(Dose(add, values, dose.time, dose.every or 0, count))
        conditions.append(Condition(name, changes(written.set, *at, "set"), before, tuple(doses)))
    return tuple(conditions)


def unfollowed_notices(config: Config, model: Model, condition: Condition) -> Iterator[str]:
    """Name the initial assignments that cannot follow a `set`, since `before` comes first."""
    if condition.before is None:
        return
    values, earlier = dict(condition.set), dict(condition.before.set)
    carried = {*model.reacting, *model.rate_rules}
    carried |= {name for event in model.events for name in event.assignments}
    moving = carried | model.species.keys() | model.rules.keys()
    from_the_state = {name for name, x in values.items() if x.names("symbol") & moving}
    changed = {name for name, x in values.items() if x is not earlier.get(name)}
    for target, formula in model.initial_assignments.items():
        used = formula.names("symbol") & (changed if target in carried else from_the_state)
        if used and target not in values and target not in config.parameters:
            yield (
                f'Under "{condition.name}": the initial assignment of "{target}" does not follow '
                f'the `set` of "{min(used)}", which comes after `before`. To change "{target}" at '
                "time 0, put it under `set` too."
            )


def _is_read_steady(config: Config, condition: str) -> bool:
    return any(STEADY in x.times and x.condition in (None, condition) for x in config.output)


def check_steady_outputs(formulas: Sequence[Expr], readings: Iterable[Reading]) -> None:
    """`formulas` are as built, with the model's rules written out."""
    for reading in readings:
        if reading.time == STEADY and formulas[reading.output].has_time:
            message = "an output that reads the time itself, or by a rule, has no steady value."
            raise SettingError(
                message, "output", remedy="Give a finite `time` in place of `steady`."
            )
