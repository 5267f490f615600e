"""value ± σ, with two significant digits of σ and the value rounded to match."""

import math

from crnsa.report.document import Numeric
from crnsa.result import Estimate

UNDEFINED = "undefined"
DOUBT = "?"


def plus_minus(value: float, sigma: float) -> str:
    if sigma <= 1e-14 * abs(value):  # exact, or within the rounding of a double
        return f"{value:.12g} ± 0"
    last = int(f"{sigma:.1e}".partition("e")[2]) - 1  # the power of ten of σ's second digit
    units, error = (round(x * 10.0 ** -max(last, -300)) for x in (value, sigma))
    leading = last + len(str(max(abs(units), error))) - 1
    exponent = 0 if last <= 0 and leading >= -3 else leading
    decimals = exponent - last
    text = " ± ".join(f"{x / 10**decimals:.{decimals}f}" for x in (units, error))
    return f"({text})e{exponent}" if exponent else text


def cell(estimate: Estimate | None) -> str:
    if estimate is None:
        return ""
    if estimate.value is None or estimate.sigma is None:
        return UNDEFINED
    return Numeric(plus_minus(estimate.value, estimate.sigma) + DOUBT * estimate.doubtful)


def percent(estimate: Estimate) -> str:
    value, sigma = (
        100 * (x if x is not None else math.nan) for x in (estimate.value, estimate.sigma)
    )
    if 0 < sigma < 0.01:  # keep to plain decimals
        return f"({value:.3f} ± {max(sigma, 0.001):.3f})%" + DOUBT * estimate.doubtful
    return f"({plus_minus(value, sigma)})%" + DOUBT * estimate.doubtful


def time_text(time: float) -> str:
    return f"{time:.12g}"
