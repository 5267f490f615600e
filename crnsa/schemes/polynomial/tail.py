"""What lies beyond a polynomial's highest degree, judged from how its coefficients fall off.

A threshold's squared coefficients fall only as 1 / degree², so that much is left out. Under shared
noise that can be many σ of an index long before the test of the fit can see it.
"""

import numpy as np

from crnsa.noise import Array

_LOWEST_DEGREE = 3  # below it, nothing shows how the coefficients fall
_CLEAR = 4  # σ
_PAIRS_IN_A_TAIL = 0.75  # times the degree: a threshold's tail, over its first two degrees


def tail_of_sums(
    weights: Array, squares: Array, variances: Array, degrees: Array, highest: Array
) -> Array:
    """For each sum of squared coefficients, roughly what its higher degrees would add.

    Degrees are taken two at a time, since symmetry can empty every other one. Shapes: `weights`
    (sum, term); the unbiased `squares` and the coefficients' `variances` (output, term); `degrees`
    (term,); `highest`, the last degree that stands out, (output,) → (output, sum).
    """

    def pair_up_to(last: Array) -> tuple[Array, Array]:
        """The sum over two degrees, and its σ if it were all noise."""
        is_in = (degrees > np.maximum(last - 2, 0)[:, None]) & (degrees <= last[:, None])
        return (is_in * squares) @ weights.T, np.sqrt(2 * (is_in * variances**2) @ weights.T)

    (before, _), (last, sigma) = pair_up_to(highest - 2), pair_up_to(highest)
    following, following_sigma = pair_up_to(highest + 2)
    is_clear = (last > _CLEAR * sigma) & (highest >= _LOWEST_DEGREE)[:, None]
    fall = np.divide(last, np.maximum(before, last), where=is_clear, out=np.zeros_like(last))
    next_pair = last * fall
    # Where the next two degrees were estimated too, they bound it, as for an exact cubic.
    bound = np.maximum(following, 0) + 2 * following_sigma
    next_pair = np.where(
        (highest + 2 <= degrees.max())[:, None], np.minimum(next_pair, bound), next_pair
    )
    tail: Array = _PAIRS_IN_A_TAIL * highest[:, None] * next_pair
    return tail
