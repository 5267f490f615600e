"""Interventions as written in a config → the probabilities that their bound needs."""

from collections.abc import Callable, Mapping

from crnsa.config import schema
from crnsa.config.reading.fields import to_number
from crnsa.distributions import Distribution
from crnsa.errors import SettingError, suggest
from crnsa.schemes.question import Shift


def in_numbers(
    written: schema.Intervention, index: int, nominal: Callable[[str], float]
) -> schema.Intervention:
    """Turn each percentage of the model's value into a number, and give it a name."""
    shift = {}
    for name, text in written.shift.items():
        try:
            amount = to_number(text.strip().removesuffix("%"))
        except ValueError as error:
            raise SettingError(
                f"the shift {error}.", "interventions", index, "shift", name
            ) from None
        if text.strip().endswith("%"):
            amount *= nominal(name) / 100
        shift[name] = f"{amount:.15g}"
    label = ", ".join(f"{name} {float(amount):+.6g}" for name, amount in shift.items())
    return written.model_copy(update={"shift": shift, "name": written.name or label})


def intervention(
    written: schema.Intervention, index: int, parameters: Mapping[str, Distribution]
) -> Shift:
    """The parameters are independent and uniform, so each probability is a product of ratios of
    lengths: the starting range to the whole, and its part that stays in range to all of it."""
    start_probability = stays_in_range = 1.0
    for name in written.shift | written.start:
        where = ("interventions", index, "shift" if name in written.shift else "from", name)
        if name not in parameters:
            raise SettingError(f'"{name}" is not uncertain. {suggest(name, parameters)}', *where)
        prior = parameters[name]
        shift = float(written.shift[name]) if name in written.shift else None
        low, high = written.start.get(name, (prior.low, prior.high))
        if problem := _problem(prior, low, high, shift):
            raise SettingError(f'"{name}" {problem}.', *where)
        start_length = _length(prior, low, high)
        start_probability *= start_length / _length(prior, prior.low, prior.high)
        new_low, new_high = low + (shift or 0), high + (shift or 0)
        length_in_range = _length(prior, max(new_low, prior.low), min(new_high, prior.high))
        stays_in_range *= max(0, length_in_range) / start_length
    names = list(parameters)
    shifts = {names.index(name): float(amount) for name, amount in written.shift.items()}
    return Shift(written.name or "", shifts, start_probability, stays_in_range, written.tolerance)


def _length(prior: Distribution, low: float, high: float) -> float:
    """Of an interval; for a parameter that takes whole numbers, how many lie in it."""
    return high - low + 1 if prior.is_discrete else high - low


def _problem(prior: Distribution, low: float, high: float, shift: float | None) -> str | None:
    """Why a parameter cannot start from [low, high] and be shifted, if it cannot."""
    if not prior.is_uniform:
        return "is not uniform. The bound holds only for `uniform` and `discrete_uniform`"
    if not (prior.low <= low <= high <= prior.high and _length(prior, low, high) > 0):
        return f"must start from a part of its range, [{prior.low:g}, {prior.high:g}]"
    if prior.is_discrete and not all(
        float(number).is_integer() for number in (low, high, shift or 0)
    ):
        return "takes whole numbers, and so must its shift and its sub-range"
    if shift == 0:
        return "is shifted by zero"
    return None
