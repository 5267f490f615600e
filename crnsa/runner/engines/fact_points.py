"""Ask a kernel for its trackers' facts, after all other points, and hand them on."""

from collections.abc import Callable, Mapping, Sequence

from crnsa.network.equations import RateEquations
from crnsa.network.experiment import Reading
from crnsa.network.network import Network
from crnsa.network.statistics import count_facts
from crnsa.noise import Array

# Is told the facts of each point that has some, with shape (fact, trajectory).
OnFacts = Callable[[Mapping[int, Array]], None]


class FactPoints:
    """Facts are read at an output's last time, so they add no stop to a solver's steps."""

    def __init__(self, network: Network | RateEquations, others: Sequence[Reading]) -> None:
        self.first, self.all_points = len(others), list(others)
        self._rows: dict[int, slice] = {}
        number = len(network.outputs)  # of the next fact
        for statistic in network.statistics:
            count = count_facts(statistic.kind)
            own = sorted(point for point in others if point.output == statistic.output)
            for last in {point.condition: point for point in own if count}.values():
                row = len(self.all_points)
                self.all_points += [last._replace(output=number + fact) for fact in range(count)]
                self._rows[others.index(last)] = slice(row, row + count)
            number += count

    def tell(self, on_facts: OnFacts | None, values: Array) -> None:
        """`values` has a row for each of `all_points`."""
        if on_facts:
            facts = {point: values[rows] for point, rows in self._rows.items()}
            on_facts({point: x.reshape(len(x), -1) for point, x in facts.items()})
