"""The quantities of each kind of table, and their headings."""

from collections.abc import Sequence

from crnsa.report.findings.ranking import SHARES
from crnsa.report.numbers import cell
from crnsa.report.subjects import Subject

# What ranks a long list: the first of these that is defined.
RANKS_PARAMETERS = (*SHARES, "total", "shapley", "main", "coefficient")
RANKS_PAIRS = ("sobol_interaction", "interaction", "total", "main")
RANKS_REACTIONS = ("sobol_channel_total", "channel_total")

# Column headings by quantity.
INDICES = {
    "sobol_main": "Share alone (Sobol main)",
    "sobol_total": "Share in all (Sobol total)",
    "main": "Main index",
    "total": "Total index",
}
SHAPLEY = {"sobol_shapley": "Share (Shapley)", "shapley": "Shapley effect"}
LINEAR = {
    "slope": "Slope",
    "coefficient": "Coefficient",
    "correlation": "Correlation",
    "nonlinearity": "Nonlinearity",
}
PAIRS = {"sobol_interaction": "Share of the interaction", "interaction": "Interaction", **INDICES}
CHANNELS = {
    "sobol_channel_main": INDICES["sobol_main"],
    "sobol_channel_total": INDICES["sobol_total"],
    "channel_main": INDICES["main"],
    "channel_total": INDICES["total"],
}
INTERVENTIONS = {
    "intervention_effect": "Expected change",
    "intervention_bound": "Probability, at least",
}
OVERALL = {
    "average": "Average",
    "variance": "Variance across parameters",
    "table_variance": "Variance across the table's rows",
    "output_variance": "Variance",
    "approximation_error": "Approximation error",
    "relative_approximation_error": "Share that the fit misses",
}


def overall_row(name: str, subject: Subject, moment: str, quantities: Sequence[str]) -> list[str]:
    """A row of quantities that belong to no parameter."""
    return [name, *(cell(subject.get(moment, quantity)) for quantity in quantities)]
