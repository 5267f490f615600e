"""Numbers for a sentence: without ± σ, and so with no digit that σ does not support."""

import math

from crnsa.result import Estimate

_SIGMA_FOR_A_DIGIT = 0.01  # of a share that is given to the nearest 1%
_SIGMA_FOR_ABOUT = 0.025  # and to the nearest 5%; past it, a share is given as a range
_MOST_DIGITS = 3


def share_words(share: Estimate) -> str:
    """As "44%", "about 45%" or "30 to 55%", by the size of σ and of any bound from an audit."""
    value, sigma = _clipped(share.value or 0), share.sigma or 0
    if share.off_by:
        sigma = max(abs(end - value) for end in share.bounds) / 2
    if share.interval:
        return _with_interval(share)
    if sigma <= _SIGMA_FOR_A_DIGIT:
        if value >= 0.995:
            return "all" if (value, sigma) == (1, 0) else "nearly all"
        return f"{value:.0%}" if value >= 0.005 else under(share.bounds[1])
    if sigma <= _SIGMA_FOR_ABOUT and value >= 0.025:
        return "nearly all" if value >= 0.975 else f"about {5 * round(20 * value)}%"
    low, high = map(_clipped, share.bounds)
    least, most = 5 * math.floor(20 * min(low, 0.95)), 5 * math.ceil(20 * max(high, 0.05))
    return f"{least or 'up'} to {most}%"


def _with_interval(share: Estimate) -> str:
    ends = share.widened(share.low or 0, share.high or 0)
    value, low, high = (100 * x for x in (share.value or 0, *ends))
    return f"{value:.0f}% [{math.floor(low)}, {math.ceil(high)}]"


def _clipped(share: float) -> float:
    return min(max(share, 0), 1)


def under(fraction: float) -> str:
    """A round percentage above it."""
    percent = max(100 * fraction, 0.05)
    step = 0.1 if percent < 1 else 1 if percent < 10 else 5
    return f"under {step * (math.floor(percent / step) + 1):g}%"


def amount_words(estimate: Estimate) -> str:
    """As "3,970", "about 930", or "between -2 and 5" if it is hardly clear of zero."""
    return _amount(estimate.value or 0, *estimate.bounds)


def root_words(variance: Estimate) -> str:
    """The standard deviation that goes with a variance."""
    low, high = (math.sqrt(max(bound, 0)) for bound in variance.bounds)
    if low == 0 < high:
        return f"under {rounded_up(high)}"
    return _amount(math.sqrt(max(variance.value or 0, 0)), low, high)


def _amount(value: float, low: float, high: float) -> str:
    sigma = (high - low) / 4
    if sigma > abs(value) / 4:
        step = 10.0 ** _first_power(2 * sigma)
        ends = step * math.floor(low / step), step * math.ceil(high / step)
        return "between {} and {}".format(*map(_written, ends))
    if value == 0:
        return "0"
    last_power = _first_power(value) - _MOST_DIGITS + 1
    if sigma:  # it is then under two units of the last digit
        last_power = min(max(last_power, _first_power(5 * sigma)), _first_power(value))
    text = _written(round(value, -last_power))
    return f"about {text}" if sigma > 0.02 * abs(value) else text


def rounded_up(number: float, digits: int = 2) -> str:
    step = 10.0 ** (_first_power(number) - digits + 1)
    return _written(step * math.ceil(number / step - 1e-9))


def _first_power(number: float) -> int:
    return max(math.floor(math.log10(abs(number))), -300)


def _written(number: float) -> str:
    if 1000 <= abs(number) < 1e9:
        return f"{number:,.0f}"
    return f"{number + 0.0:.6g}".replace("e+0", "e").replace("e+", "e").replace("e-0", "e-")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
