"""How each distribution is written in a config."""

import math
from abc import abstractmethod
from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, Self, Union

import numpy as np
from pydantic import BeforeValidator, Discriminator, Field, Tag, model_validator

from crnsa import distributions
from crnsa.config.reading.fields import (
    Invalid,
    Name,
    Number,
    Positive,
    Section,
    Whole,
    canonical,
    key_hint,
    one_of,
)
from crnsa.distributions import Continuous, Distribution

SCALES = ("linear", "ln", "log10", "log2")  # that a column of samples may be on


def _scale_name(value: Any) -> Any:
    if str(value).strip().lower() == "log":
        raise Invalid('"log" may mean either of two scales. Write `ln` or `log10`.')
    return "linear" if str(value).strip().lower() == "lin" else value


if TYPE_CHECKING:
    Scale = str
else:
    Scale = Annotated[str, *one_of(SCALES, "scale"), BeforeValidator(_scale_name)]


class Prior(Section):
    distribution: str
    low: Number | None = None
    high: Number | None = None

    @abstractmethod
    def build(self) -> Distribution: ...

    @property
    def is_relative(self) -> bool:
        return False

    def around(self, nominal: float) -> Self:
        """The same in absolute terms, given the model's value."""
        return self

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.low is not None and self.high is not None and self.low >= self.high:
            raise Invalid("`low` must be below `high`. To fix a parameter, give just a number.")
        return self


class _Range(Prior):
    """Either `low` and `high`, or a range around the model's value."""

    relative_key: ClassVar[str]

    @abstractmethod
    def relative_range(self, nominal: float, size: float) -> tuple[float, float]:
        """The two ends, in either order, when `relative_key` is set to `size`."""

    @property
    def is_relative(self) -> bool:
        return getattr(self, self.relative_key) is not None

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        ends_given = sum(end is not None for end in (self.low, self.high))
        if ends_given != (0 if self.is_relative else 2):
            raise Invalid(f"give either `low` and `high`, or `{self.relative_key}`.")
        return self

    def around(self, nominal: float) -> Self:
        if not self.is_relative:
            return self
        ends = self.relative_range(nominal, getattr(self, self.relative_key))
        low, high = sorted(float(f"{end:.15g}") for end in ends)
        if not low < high or (self.distribution == "loguniform" and low <= 0):
            raise Invalid(f"its value in the model is {nominal:g}, so give `low` and `high`.")
        return self.model_copy(update={"low": low, "high": high, self.relative_key: None})


class Uniform(_Range):
    distribution: Literal["uniform"]
    spread: Positive | None = Field(None, description="0.2 is within ±20% of the model's value.")
    relative_key = "spread"

    def relative_range(self, nominal: float, size: float) -> tuple[float, float]:
        if size > 1:
            raise Invalid(f"a `spread` of {size:g} would change its sign. For ±20%, write 0.2.")
        return nominal * (1 - size), nominal * (1 + size)

    def build(self) -> Distribution:
        return distributions.Uniform(self.low or 0, self.high or 0)


class LogUniform(_Range):
    distribution: Literal["loguniform"]
    low: Positive | None = None
    fold: Annotated[Number, Field(gt=1)] | None = Field(
        None, description="2 is from half to twice the model's value."
    )
    relative_key = "fold"

    def relative_range(self, nominal: float, size: float) -> tuple[float, float]:
        return nominal / size, nominal * size

    def build(self) -> Distribution:
        return distributions.LogUniform(self.low or 0, self.high or 0)


class DiscreteUniform(Prior):
    distribution: Literal["discrete_uniform"]
    low: Annotated[Whole, Field(ge=-(10**15))]
    high: Annotated[Whole, Field(le=10**15)]

    def build(self) -> Distribution:
        return distributions.DiscreteUniform(float(self.low), float(self.high))


class Triangular(Prior):
    distribution: Literal["triangular"]
    low: Number
    high: Number
    mode: Number

    def build(self) -> Distribution:
        if not self.low <= self.mode <= self.high:
            raise Invalid("`mode` must lie between `low` and `high`.", "mode")
        return distributions.Triangular(self.low, self.high, self.mode)


class Poisson(Prior):
    distribution: Literal["poisson"]
    low: Annotated[Whole, Field(ge=0, le=10**15)] | None = None
    high: Annotated[Whole, Field(ge=1, le=10**15)] | None = None
    mean: Annotated[Positive, Field(le=1e9)]

    def build(self) -> Distribution:
        return distributions.Poisson(float(self.low or 0), float(self.high or math.inf), self.mean)


class _Truncated(Prior):
    """`low` and `high` cut the distribution off."""

    def truncated(
        self,
        family: str,
        *shapes: float,
        location: float = 0,
        scale: float,
        log: bool = False,
        positive: bool = False,
    ) -> Distribution:
        """`scipy.stats.<family>`, of the parameter or, with `log`, of its logarithm."""
        support_low = 0 if positive or log else -math.inf
        low = support_low if self.low is None else max(self.low, support_low)
        high = math.inf if self.high is None else self.high
        result = Continuous(low, high, family, shapes, location, scale, log)
        if not (low < high and result.mass > 1e-100):
            raise Invalid("the distribution has no probability between `low` and `high`.")
        return result


class Normal(_Truncated):
    distribution: Literal["normal"]
    mean: Number
    sd: Positive

    def build(self) -> Distribution:
        return self.truncated("norm", location=self.mean, scale=self.sd)


class LogNormal(_Truncated):
    distribution: Literal["lognormal"]
    median: Positive | None = None
    sigma: Positive | None = Field(
        None, description="The standard deviation of the natural logarithm."
    )
    mean: Positive | None = Field(None, description="Of the parameter, and not of its logarithm.")
    sd: Positive | None = Field(None, description="Of the parameter, and not of its logarithm.")

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        given = {key for key in ("median", "sigma", "mean", "sd") if getattr(self, key)}
        if given not in ({"median", "sigma"}, {"mean", "sd"}):
            raise Invalid(
                "give either `median` and `sigma`, which is of the natural logarithm, or `mean` "
                "and `sd`, which are of the parameter itself."
            )
        return self

    def build(self) -> Distribution:
        if self.mean and self.sd:
            cv = self.sd / self.mean
            sigma = math.sqrt(math.log1p(cv * cv))
            location = math.log(self.mean) - sigma**2 / 2
            if not 0 < sigma <= 6:
                raise Invalid("the distribution is too narrow or too wide to compute with.", "sd")
        else:
            location, sigma = math.log(self.median or 0), self.sigma or 0
        if sigma > 6 and self.high is None:
            raise Invalid("`sigma` is that of the natural logarithm; above 6 it needs a `high`.")
        return self.truncated("norm", location=location, scale=sigma, log=True)


class Gamma(_Truncated):
    distribution: Literal["gamma"]
    shape: Positive
    scale: Positive

    def build(self) -> Distribution:
        return self.truncated("gamma", self.shape, scale=self.scale, positive=True)


class Beta(Prior):
    """Stretched over `low` to `high`."""

    distribution: Literal["beta"]
    low: Number = 0
    high: Number = 1
    alpha: Positive
    beta: Positive

    def build(self) -> Distribution:
        shapes = self.alpha, self.beta
        return Continuous(self.low, self.high, "beta", shapes, self.low, self.high - self.low)


class Laplace(_Truncated):
    distribution: Literal["laplace"]
    location: Number
    scale: Positive

    def build(self) -> Distribution:
        return self.truncated("laplace", location=self.location, scale=self.scale)


class LogLaplace(_Truncated):
    distribution: Literal["loglaplace"]
    high: Number  # without it, the variance can be infinite
    median: Positive
    scale: Positive

    def build(self) -> Distribution:
        return self.truncated("laplace", location=math.log(self.median), scale=self.scale, log=True)


class Cauchy(_Truncated):
    distribution: Literal["cauchy"]
    low: Number  # without them, it has no mean
    high: Number
    location: Number
    scale: Positive

    def build(self) -> Distribution:
        return self.truncated("cauchy", location=self.location, scale=self.scale)


class Rayleigh(_Truncated):
    distribution: Literal["rayleigh"]
    scale: Positive

    def build(self) -> Distribution:
        return self.truncated("rayleigh", scale=self.scale, positive=True)


class _Listed(Prior):
    """Its values are listed, so it has no `low` and `high`."""

    @model_validator(mode="after")
    def _has_no_range(self) -> Self:
        for key in ("low", "high"):
            if getattr(self, key) is not None:
                raise Invalid(f"`{key}` is not used here. Leave out the values beyond it.", key)
        return self


class Choice(_Listed):
    distribution: Literal["choice"]
    values: Annotated[list[Number], Field(min_length=1)]
    weights: list[Annotated[Number, Field(ge=0)]] | None = Field(
        None, description="One a value, in proportion to its probability. Left out: all alike."
    )

    def build(self) -> Distribution:
        weights = np.ones(len(self.values)) if self.weights is None else np.array(self.weights)
        if len(weights) != len(self.values):
            message = f"there are {len(self.values)} `values`, but {len(weights)} `weights`."
            raise Invalid(message, "weights")
        values = np.array(self.values)[weights > 0]
        if len(set(values)) < 2:
            raise Invalid(
                "a choice needs two different `values` with a weight above 0. To fix a parameter, "
                "give just a number."
            )
        relative = weights[weights > 0] / weights.max()
        return distributions.Choice.of(values, relative / relative.sum())


class ColumnSummary(Section):
    mean: Number
    sd: Number
    min: Number
    max: Number


class Sampled(_Listed):
    """A column of the table under `samples`."""

    distribution: Literal["samples"]
    column: Name | None = Field(None, description="Its heading, if that is not the id.")
    scale: Scale | None = Field(None, description="Whether the column holds logarithms.")
    summary: ColumnSummary | None = Field(None, description="Written by crnsa into a result.")

    def build(self) -> Distribution:
        if not (known := self.summary):
            raise Invalid("`distribution: samples` needs a table, as in `samples: posterior.csv`.")
        return distributions.Summarised(known.min, known.max, known.mean, known.sd)


PRIORS: dict[str, type[Prior]] = {
    "uniform": Uniform,
    "discrete_uniform": DiscreteUniform,
    "loguniform": LogUniform,
    "normal": Normal,
    "lognormal": LogNormal,
    "gamma": Gamma,
    "beta": Beta,
    "triangular": Triangular,
    "poisson": Poisson,
    "laplace": Laplace,
    "loglaplace": LogLaplace,
    "cauchy": Cauchy,
    "rayleigh": Rayleigh,
    "choice": Choice,
    "samples": Sampled,
}


def _with_canonical_name(value: Any) -> Any:
    """Check that an entry is a number or names a distribution, and spell that name our way."""
    if value is None or isinstance(value, list):
        raise Invalid("give a number, or a mapping such as {distribution: uniform, spread: 0.2}.")
    if not isinstance(value, Mapping):
        return value
    if value.get("distribution") is None:
        for key in value:
            if not any(key in prior.model_fields for prior in PRIORS.values()):
                hint = key_hint(str(key), ["distribution"])
                raise Invalid(f'there is no key "{key}" here. {hint}', key)
        raise Invalid("`distribution` is missing, as in {distribution: uniform, low: 1, high: 2}.")
    try:
        return {**value, "distribution": canonical(value["distribution"], PRIORS, "distribution")}
    except Invalid as error:
        raise Invalid(str(error), "distribution") from None


def _tag(value: Any) -> str:
    """Which member of the union validates this entry."""
    if isinstance(value, Prior):
        return f"<{value.distribution}>"
    return f"<{value['distribution']}>" if isinstance(value, Mapping) else "<number>"


def number_or_prior() -> Any:
    """The type of an entry under `parameters`."""
    kinds = {"number": Number, **PRIORS}
    union: Any = Union[*(Annotated[kind, Tag(f"<{name}>")] for name, kind in kinds.items())]
    return Annotated[union, Discriminator(_tag), BeforeValidator(_with_canonical_name)]
