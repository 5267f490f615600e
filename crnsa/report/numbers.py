"""value ± σ, or value [low, high], rounded at the second significant digit of σ."""

import math

from crnsa.report.document import Numeric
from crnsa.result import Estimate, normal_quantile

UNDEFINED = "undefined"
DOUBT = "?"


def plus_minus(value: float, sigma: float) -> str:
    if _is_exact(value, sigma):
        return f"{value:.12g} ± 0"
    last_power = _second_digit(sigma)
    # 0.995 is a little less than that, but times 100 it rounds up to three digits.
    digits = [_digits(value, last_power), min(_digits(sigma, last_power), 99)]
    return _written("{} ± {}", digits, last_power)


def with_bounds(value: float, sigma: float, margin: float) -> str:
    """value [low, high], to the digit that `plus_minus` ends on."""
    if _is_exact(value, sigma):
        return f"{value:.12g} [{value:.12g}, {value:.12g}]"
    last_power = _second_digit(sigma)
    digits = [_digits(x, last_power) for x in (value, value - margin, value + margin)]
    return _written("{} [{}, {}]", digits, last_power)


def _is_exact(value: float, sigma: float) -> bool:
    return sigma <= 1e-14 * abs(value)  # or within the rounding of a double


def _second_digit(sigma: float) -> int:
    """Its power of ten."""
    return int(f"{sigma:.1e}".partition("e")[2]) - 1


def _digits(number: float, last_power: int) -> int:
    return round(number * 10.0 ** -max(last_power, -300))


def _written(form: str, digits: list[int], last_power: int) -> str:
    """Several multiples of 10^last_power, under one exponent."""
    first_power = last_power + len(str(max(map(abs, digits)))) - 1
    # Plain decimals would need zeros that look significant, or too many after the point.
    needs_exponent = last_power > 0 or first_power < -3
    exponent = first_power if needs_exponent else 0
    decimals = exponent - last_power
    text = form.format(*(f"{number / 10**decimals:.{decimals}f}" for number in digits))
    return f"({text})e{exponent}" if exponent else text


def cell(estimate: Estimate | None) -> str:
    if estimate is None:
        return ""
    if estimate.value is None or estimate.sigma is None:
        return UNDEFINED
    if estimate.digits and _is_exact(estimate.value, estimate.sigma) and not estimate.doubtful:
        return Numeric(_to_digits(estimate.value, estimate.digits))
    return Numeric(_marked(_with_error(estimate.value, estimate.sigma, estimate), estimate))


def _to_digits(value: float, digits: int) -> str:
    number, _, exponent = f"{value:.{digits}g}".partition("e")
    return f"{number}e{int(exponent)}" if exponent else number


def _with_error(value: float, sigma: float, estimate: Estimate) -> str:
    if estimate.interval is None:
        return plus_minus(value, sigma)
    return with_bounds(value, sigma, sigma * normal_quantile(estimate.interval))


def percent(estimate: Estimate) -> str:
    value = math.nan if estimate.value is None else 100 * estimate.value
    sigma = math.nan if estimate.sigma is None else 100 * estimate.sigma
    if not 0 < sigma < 0.01:
        text = _with_error(value, sigma, estimate)
    elif estimate.interval is None:  # keep to plain decimals
        text = f"{value:.3f} ± {max(sigma, 0.001):.3f}"
    else:
        margin = max(sigma * normal_quantile(estimate.interval), 0.001)
        text = f"{value:.3f} [{value - margin:.3f}, {value + margin:.3f}]"
    return _marked(f"({text})%", estimate)


def _marked(text: str, estimate: Estimate) -> str:
    return text + DOUBT if estimate.doubtful else text


def are_tied(higher: Estimate, lower: Estimate) -> bool:
    """Whether the difference is within two of its σ, taking the estimates as independent."""
    difference = (higher.value or 0) - (lower.value or 0)
    variance = (higher.sigma or 0) ** 2 + (lower.sigma or 0) ** 2
    return difference <= 2 * math.sqrt(variance)


def time_text(time: float) -> str:
    return f"{time:.12g}"
