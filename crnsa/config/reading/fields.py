"""The kinds of value in a config, and errors for them in users' words."""

import copy
import math
import numbers
import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping
from decimal import Decimal
from typing import Annotated, Any, TypeVar

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    GetCoreSchemaHandler,
    GetJsonSchemaHandler,
    ValidationError,
    WithJsonSchema,
    model_validator,
)

from crnsa.config.reading.source import DECIMAL_COMMA
from crnsa.errors import SettingError, suggest

_NUMBER = r"^[-+]?(\d[\d_]*\.?[\d_]*|\.\d[\d_]*)([eE][-+]?\d{1,4})?$"


class Invalid(ValueError):
    """A whole sentence about a value, or about one of its keys."""

    def __init__(self, message: str, *keys: str | int) -> None:
        super().__init__(message)
        self.keys = keys


def _decimal(value: Any) -> Decimal:
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        value = str(value)
    text = value.strip().replace("−", "-") if isinstance(value, str) else ""
    if re.fullmatch(r"[-+]?[\d.]+(,\d+)+([eE][-+]?\d+)?", text):
        raise ValueError(f'is "{text}", which looks like a decimal comma; {DECIMAL_COMMA}')
    if text.endswith("%"):
        raise ValueError(f'is "{text}", but must be a plain number: 20% is 0.2')
    if not re.match(_NUMBER, text) or not math.isfinite(Decimal(text.replace("_", ""))):
        shown = f', not "{value[:60]}"' if isinstance(value, str) else ""
        raise ValueError(f"must be a finite number{shown}")
    return Decimal(text.replace("_", ""))


def to_number(value: Any) -> float:
    return float(_decimal(value))


def to_whole(value: Any) -> int:
    number = _decimal(value)
    if number != number.to_integral_value():
        raise ValueError(f"must be a whole number, not {value}")
    return int(number)


def _numeric(kind: str) -> WithJsonSchema:
    # Some editors' YAML reads 1e-3 or 250_000 as text.
    return WithJsonSchema({"anyOf": [{"type": kind}, {"type": "string", "pattern": _NUMBER}]})


def _number_or_formula(value: Any) -> float | str:
    is_formula = isinstance(value, str) and not re.fullmatch(
        r"[-+−]?[\d_.,]+([eE][-+]?\d+)?%?", value.strip()
    )
    return value if is_formula and value.strip() else to_number(value)


Amount = Annotated[float | str, BeforeValidator(_number_or_formula)]
Number = Annotated[float, BeforeValidator(to_number), _numeric("number")]
Positive = Annotated[Number, Field(gt=0)]
Time = Annotated[Number, Field(ge=0)]
Whole = Annotated[int, BeforeValidator(to_whole), _numeric("integer")]
Name = Annotated[str, Field(min_length=1, max_length=500)]


def canonical(value: Any, names: Iterable[str], what: str) -> str:
    """The valid name that `value` is, in any letter case."""
    known = {name.lower().replace("_", ""): name for name in names}
    key = re.sub(r"[-_ ]", "", unicodedata.normalize("NFKC", str(value)).lower())
    if key not in known:
        raise Invalid(f'there is no {what} "{value}". {suggest(str(value), known.values())}')
    return known[key]


def one_of(names: Collection[str], what: str) -> Any:
    """The annotations of a name from a list, which may grow later."""
    check = BeforeValidator(lambda value: canonical(value, names, what))
    return check, WithJsonSchema({"enum": list(names)})


def as_list(value: Any) -> Any:
    if hasattr(value, "tolist"):  # a NumPy array, from Python
        value = value.tolist()
    return list(value) if isinstance(value, list | tuple | range) else [value]


class OneOrMore:
    """Marks a list for which a single item may stand.

    Not by a validator's `json_schema_input_type`, which before pydantic 2.12 cannot name a model.
    """

    def __get_pydantic_core_schema__(self, source: Any, handler: GetCoreSchemaHandler) -> Any:
        return BeforeValidator(as_list).__get_pydantic_core_schema__(source, handler)

    def __get_pydantic_json_schema__(self, core: Any, handler: GetJsonSchemaHandler) -> Any:
        several = handler(core)
        return {"anyOf": [copy.deepcopy(several["items"]), several]}


def key_hint(key: str, valid: Iterable[str]) -> str:
    if ":" in key:
        return "Put a space after the colon."
    if key in ("jobs", "save", "shard", "scheduler", "format", "time_limit", "time-limit"):
        return f"It is an option of the command: --{key.replace('_', '-')}."
    return suggest(key, valid)


class Section(BaseModel):
    """A mapping in the config. An unknown key is an error, and an empty one is as if left out."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        if not isinstance(data, Mapping):
            return data
        keys = [field.alias or name for name, field in cls.model_fields.items()]
        for key in data:
            if key not in keys:
                hint = key_hint(str(key), [other for other in keys if other not in data] or keys)
                raise Invalid(f'there is no key "{key}" here. {hint}', key)
        return {key: value for key, value in data.items() if value is not None}


S = TypeVar("S", bound=Section)

_WORDS = {
    "missing": "is missing",
    "model_type": "must be a mapping, such as {key: value}",
    "dict_type": "must be a mapping, such as {key: value}",
    "list_type": "must be a list, such as [a, b]",
    "string_type": "must be a name",
    "bool_type": "must be true or false",
    "bool_parsing": "must be true or false",
    "too_short": "must not be empty",
    "string_too_short": "must not be empty",
}


def validated(section: type[S], data: Any) -> S:
    try:
        return section.model_validate(data)
    except ValidationError as errors:
        error = errors.errors()[0]
    cause = error.get("ctx", {}).get("error")
    location = [part for part in error["loc"] if not str(part).startswith("<")]  # union tags
    if isinstance(cause, Invalid):
        raise SettingError(str(cause), *location, *cause.keys)
    problem = str(cause or _WORDS.get(error["type"]) or error["msg"])
    problem = re.sub(r"^(Input|List|String|Tuple) should", "must", problem)
    key = next((part for part in reversed(location) if isinstance(part, str)), "the config")
    if (key, error["type"]) == ("species", "string_type"):
        problem += ". For several, make `output` a list"
    elif key in ("formula", "name") and error["type"] == "string_type":
        problem = (
            'must be text. Put it in "quotes", or YAML takes its signs for a list or a mapping'
        )
    raise SettingError(f"`{key}` {problem}.", *location)
