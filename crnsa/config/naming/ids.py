"""Check the ids that a config uses against its model."""

from collections.abc import Collection, Iterable

from crnsa.config.schema import Config, Output
from crnsa.errors import InputError, SettingError, listing, near_names, suggest
from crnsa.formulas.expression import ONE, Expr, symbol
from crnsa.network.model import RATE_OF, Model
from crnsa.network.names import Names
from crnsa.sbml.config_formulas import parse_formula


def id_hint(model: Model, name: str, valid: Iterable[str]) -> str:
    valid = list(valid)
    if local := [other for other in valid if other.endswith(f".{name}")]:
        quoted = listing([f'"{other}"' for other in local], "or", most=12)
        return f"It is local to a reaction, so write {quoted}."
    named = Names(model).among(set(valid))
    if name in named:  # in a PEtab table, which holds only ids
        return f'That is its name; use its id, "{named[name][0]}".'
    if not near_names(name, valid) and near_names(name, named):
        return suggest(name, named)
    return suggest(name, valid)


def check_settable(name: str, model: Model, *place: str | int) -> None:
    if name not in model.values and name not in model.species:
        hint = id_hint(model, name, [*model.values, *model.species])
        raise SettingError(f'the model has no parameter "{name}". {hint}', *place)
    if name in model.rules:
        inputs = listing(sorted(model.rules[name].names("symbol"))) or "a number"
        raise SettingError(
            f'an assignment rule computes "{name}" from {inputs}, so it cannot be set. Set what '
            "the rule uses, or remove the rule.",
            *place,
        )


def check_ids(config: Config, model: Model) -> None:
    for name in config.parameters:
        check_settable(name, model, "parameters", name)
    for name in config.split:
        if name not in model.reactions:
            hint = id_hint(model, name, model.reactions)
            raise SettingError(f'the model has no reaction "{name}". {hint}', "split", name)


def _is_no_slip(text: str, model: Model) -> bool:
    """Whether it is the name of something else, or a formula, and not a misspelt species."""
    names = Names(model)
    return bool(names.owners(text)) or (" " in text and not near_names(text, names))


def subject_formula(output: Output, index: int, model: Model) -> Expr:
    """Of an output that names a species or a reaction."""
    if output.reaction is not None:
        whole, _, direction = output.reaction.partition(".")
        if whole not in model.reactions or direction not in ("", "forward", "backward"):
            hint = id_hint(model, output.reaction, model.reactions)
            message = f'the model has no reaction "{output.reaction}". {hint}'
            raise SettingError(message, "output", index, "reaction")
        return ONE  # the builder makes the variable that counts its firings
    name = output.species or ""
    if name not in model.species:
        hint = id_hint(model, name, model.species)
        if name in model.ids or _is_no_slip(name, model):
            hint = f"It is not a species; write `formula: {name}`."
        raise SettingError(f'the model has no species "{name}". {hint}', "output", index, "species")
    return symbol(name)


def model_formula(text: str, model: Model, others: Collection[str] = ()) -> Expr:
    """Parse a formula of the model's ids, and of some `others`."""
    ids = {*model.ids, *others}
    formula = parse_formula(text, ids, model.functions)
    for name in sorted({n.removeprefix(RATE_OF) for n in formula.names("symbol")} - ids):
        raise InputError(f'the model has no id "{name}". {id_hint(model, name, sorted(model.ids))}')
    return formula
