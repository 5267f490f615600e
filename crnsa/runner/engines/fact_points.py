"""Ask a kernel for its trackers' facts, after all other points, and hand them on."""

from collections.abc import Callable, Mapping, Sequence

from crnsa.config.study import NetworkStudy
from crnsa.network.equations import RateEquations
from crnsa.network.experiment import Reading
from crnsa.network.network import Network
from crnsa.network.statistics import count_facts
from crnsa.noise import Array

# Is told the facts of each point that has some, with shape (fact, trajectory), and the values of
# the unreported statistics. Both go by the keys of `study.watched`.
OnFacts = Callable[[Mapping[int, Array], Mapping[int, Array]], None]


class FactPoints:
    """Facts are read at an output's last time, so they add no stop to a solver's steps."""

    def __init__(
        self, study: NetworkStudy, network: Network | RateEquations, others: Sequence[Reading]
    ) -> None:
        self.first, self.all_points = len(others), [*others, *study.unreported.values()]
        self._unreported = {point: row for row, point in enumerate(study.unreported, self.first)}
        self._rows: dict[int, slice] = {}
        number = len(network.outputs)  # of the next fact
        for statistic in network.statistics:
            count = count_facts(statistic.kind)
            own = sorted((x, i) for i, x in study.watched.items() if x.output == statistic.output)
            for last, point in {x.condition: (x, i) for x, i in own if count}.values():
                row = len(self.all_points)
                self.all_points += [last._replace(output=number + fact) for fact in range(count)]
                self._rows[point] = slice(row, row + count)
            number += count

    def tell(self, on_facts: OnFacts | None, values: Array) -> None:
        """`values` has a row for each of `all_points`."""
        if on_facts:
            facts = {point: values[rows] for point, rows in self._rows.items()}
            unreported = {point: values[row] for point, row in self._unreported.items()}
            on_facts({point: x.reshape(len(x), -1) for point, x in facts.items()}, unreported)
