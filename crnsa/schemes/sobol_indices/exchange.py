"""The design that exchanges parameters between two vectors, and the indices that it gives.

Row 0 holds the two sides as drawn, and row k holds them with factor k exchanged. With u[k, i]
the estimate of the moment on side i of row k,

    Δu[k, i] = u[0, i] − u[k, i]

and Δv is the same difference under independent noise. The product of the two is unbiased for the
product of the true differences, whereas the square of one would count the noise too (thesis
section 1.8 for the mean, and 2.13 for other moments).

`du` and `dv` have shape (output, subset, factor, side, step).
"""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from crnsa.noise import Array, Keys, Noise, Simulate
from crnsa.schemes.question import Question
from crnsa.schemes.scheme import Quantity
from crnsa.schemes.sobol_indices.contradicted_zeros import any_along
from crnsa.schemes.statistics.delta_method import DeltaEstimate, SampleMeans
from crnsa.schemes.statistics.moments import mean_product
from crnsa.schemes.statistics.sums import Flags, Statistics, Sums


def simulate_rows(
    simulate: Simulate,
    parameters: Array,
    exchanges: Sequence[Sequence[int]],
    keys: Keys,
    sides: Sequence[int] = (0, 1),
) -> Array:
    """Simulate row 0, and then a row for each list of parameter numbers in `exchanges`.

    Shapes: (parameter, side, step) → (output, replicate, row, side, step), for `sides` only.
    """
    own = parameters[:, sides]
    other = parameters[:, [1 - side for side in sides]]
    vectors = np.repeat(own[:, None], 1 + len(exchanges), axis=1)
    for row, members in enumerate(exchanges, 1):
        for parameter in members:
            vectors[parameter, row] = other[parameter]
    steps = parameters.shape[-1]
    outputs = simulate(vectors.reshape(len(parameters), -1, steps), Noise(keys))
    return outputs.reshape(*outputs.shape[:2], *vectors.shape[1:])


def row_differences(u: Array) -> Array:
    """Δu[k, i] = u[0, i] − u[k, i].

    Shapes: (output, subset, row, side, step) → (output, subset, factor, side, step).
    """
    return u[:, :, :1] - u[:, :, 1:]


def main_index(du: Array, dv: Array) -> Array:
    """Unbiased main index of each factor, Var E(Q | factor k): −½ Δu[k, 0] Δv[k, 1].

    Under SQ each subset takes its turn as u and as v, so the mean over the subsets covers both
    orders of the sides. Under EM, `du` holds only side 0 and `dv` only side 1.
    Shapes: (output, subset, factor, side, step) → (output, factor, step).
    """
    return mean_product(du[..., 0, :], dv[..., -1, :]) * -0.5


def total_index(du: Array, dv: Array) -> Array:
    """Unbiased total index of each factor, E Var(Q | all but factor k): ½ Δu[k, i] Δv[k, i],
    averaged over the sides i.

    Shapes: (output, subset, factor, side, step) → (output, factor, step).
    """
    product: Array = mean_product(du, dv).mean(axis=-2)
    return product * 0.5


INDICES: dict[str, Callable[[Array, Array], Array]] = {"main": main_index, "total": total_index}


def index_tables(
    question: Question,
    moment: str,
    du: Array,
    dv: Array,
    wanted: Sequence[str],
    variance: Array | None = None,
) -> dict[str, Statistics]:
    """Each step's `wanted` indices: a table for the factors and, if asked for, one for the pairs.

    V, with shape (output, step), joins each table so that the shares can have a σ.
    The statistics have shape (label, factor or pair, step).
    """
    count = len(question.factors)  # any further rows belong to interventions
    singles = {name: INDICES[name](du[:, :, :count], dv[:, :, :count]) for name in wanted}
    tables = {f"{moment} factors": singles}
    if question.factor_pairs:
        tables[f"{moment} pairs"] = _pair_indices(question, du, dv, singles)
    for table in tables.values():
        if variance is not None:
            table["variance"] = variance[:, None]
        for name, values in table.items():
            table[name] = question.with_output_sets(values)
    return tables


def _pair_indices(question: Question, du: Array, dv: Array, singles: Statistics) -> Statistics:
    """The indices of each pair (k, m), and its interaction: its main index less those of k and m.

    Rows k and m differ in just those two factors, as row 0 and a row for the pair would. So
    Δu[m] − Δu[k] serves as the pair's Δu, and costs no simulations.
    """
    first, second = question.pair_members
    pair_du = du[:, :, second] - du[:, :, first]
    pair_dv = dv[:, :, second] - dv[:, :, first]
    pairs = {name: INDICES[name](pair_du, pair_dv) for name in singles}
    if "main" in singles:
        main = singles["main"]
        pairs["interaction"] = pairs["main"] - main[:, first] - main[:, second]
    return pairs


def index_estimates(
    question: Question, moment: str, sums: Sums, has_effect: Flags
) -> Iterator[Quantity]:
    """The estimates from the tables of `index_tables`.

    `has_effect`, with shape (label, factor), says where a factor was seen to change the moment.
    """
    factors = sums.centred[f"{moment} factors"]
    effects = {"main": has_effect, "total": has_effect}
    yield from _table_estimates(moment, SampleMeans(factors), effects, list(question.factors))
    if question.factor_pairs:
        pairs = sums.centred[f"{moment} pairs"]
        first, second = question.pair_members
        either = has_effect[:, first] | has_effect[:, second]
        both = has_effect[:, first] & has_effect[:, second]
        effects = {"main": either, "total": either, "interaction": both}
        yield from _table_estimates(
            moment, SampleMeans(pairs), effects, list(question.factor_pairs)
        )


def _table_estimates(
    moment: str, means: SampleMeans, effects: dict[str, Flags], columns: Sequence[str]
) -> Iterator[Quantity]:
    """A table's indices and, if the scheme estimates V, each as a share of it."""
    names = [name for name in means.table.names if name != "variance"]
    indices = {name: means[name].known_to_vary(effects[name]) for name in names}
    for name, index in indices.items():
        yield Quantity(moment, name, index, columns)
    if "variance" in means.table.names:
        for name, index in indices.items():
            share = share_of(index, means["variance"], effects[name])
            yield Quantity(moment, f"sobol_{name}", share, columns)


def share_of(index: DeltaEstimate, variance: DeltaEstimate, has_effect: Flags) -> DeltaEstimate:
    """Index over variance, with shape (label, input).

    One input's share of 1 ± 0 says that the others' are 0 ± 0, so it is contradicted with them.
    """
    some_zero_is_false = any_along(np.asarray(index.is_contradicted), 1)[:, None]
    return index.divided_by(variance).known_to_vary(has_effect & some_zero_is_false)
