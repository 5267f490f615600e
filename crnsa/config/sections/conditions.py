"""The `conditions` of a config: their keys, and what they mean for a model."""

from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from crnsa.config.reading.fields import (
    Amount,
    Invalid,
    Name,
    OneOrMore,
    Positive,
    Section,
    Time,
    Whole,
)
from crnsa.network.network import STEADY

Steady = Annotated[Literal["steady"], Tag("<steady>")]


def _time_form(value: Any) -> str:
    return "<steady>" if value == "steady" else "<other>"


class Before(Section):
    set: dict[Name, Amount] = Field({}, description="Values that hold in this phase.")
    time: Annotated[Annotated[Positive, Tag("<other>")] | Steady, Discriminator(_time_form)] = (
        Field(description="How long it lasts, or `steady`.")
    )

    @property
    def duration(self) -> float:
        return STEADY if self.time == "steady" else self.time


class Dose(Section):
    add: dict[Name, Amount] = Field({}, description="Amounts to add, in molecules for a species.")
    set: dict[Name, Amount] = Field({}, description="New values.")
    time: Time = 0
    every: Positive | None = None
    count: Annotated[Whole, Field(ge=1, le=10**9)] | None = Field(
        None, description="Doses in all. Left out, those with an `every` go on to the end."
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not (self.add or self.set):
            raise Invalid("a dose needs `add` or `set`, as in `add: {gut: 100}`.")
        if both := self.add.keys() & self.set.keys():
            raise Invalid(f'"{min(both)}" is under both `add` and `set`. Choose one.', "set")
        if (self.count or 1) > 1 and not self.every:
            raise Invalid("several doses need `every`, the time between them.", "count")
        return self


class Condition(Section):
    set: dict[Name, Amount] = Field({}, description="Values that hold from time 0.")
    before: Before | None = Field(None, description="A phase that ends at time 0.")
    doses: Annotated[list[Dose], OneOrMore()] = Field([])

    @model_validator(mode="before")
    @classmethod
    def _may_be_empty(cls, data: Any) -> Any:
        return {} if data is None else data
