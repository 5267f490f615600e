"""Which outputs a word names, and the conditions and the times that each output has.

This needs no model, so the labels of a saved result follow from its config alone.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from crnsa.config.schema import Output
from crnsa.errors import SettingError, listing, suggest
from crnsa.network.names import WORD


@dataclass(frozen=True)
class Mention:
    output: int
    condition: int | None = None  # as in "peak (treated)"


@dataclass(frozen=True)
class Coverage:
    """Where an output has values."""

    times: list[float]
    conditions: list[int]
    is_for_each: bool  # of the conditions, since it names none


class OutputNames:
    def __init__(self, outputs: Sequence[Output], conditions: Sequence[str]) -> None:
        self.outputs, self.conditions = outputs, list(conditions)
        self._owners: dict[str, list[int]] = {}
        for number, output in enumerate(outputs):
            self._owners.setdefault(output.label, []).append(number)
        self._coverages: dict[int, Coverage] = {}
        self._open: list[int] = []  # the derived outputs whose operands are being followed

    def find(self, word: str, reader: int) -> Mention | None:
        """`reader` is the output in whose formula the word stands."""
        # Without a `name`, the reader's label is its own formula, which may be this very word.
        owners = [i for i in self._owners.get(word, ()) if i != reader or self.outputs[i].name]
        condition = None
        for number, name in enumerate(() if owners else self.conditions):
            if word.endswith(suffix := f" ({name})"):
                namesakes = self._owners.get(word.removesuffix(suffix), [])
                if found := [i for i in namesakes if self.outputs[i].condition in (None, name)]:
                    owners, condition = found, number
        if len(owners) > 1:
            message = f'{len(owners)} outputs are called "{word}". Give each its own `name`.'
            if own := self.outputs[owners[0]].condition:
                message += f' If their conditions differ, you can also write "{word} ({own})".'
            raise SettingError(message, "output", reader)
        return Mention(owners[0], condition) if owners else None

    def conditions_of(self, label: str) -> set[str | None]:
        """Those that the outputs of this label name."""
        return {self.outputs[number].condition for number in self._owners[label]}

    def coverage(self, number: int) -> Coverage:
        if number in self._open:
            raise self.cycle_error([*self._open[self._open.index(number) :], number])
        if number not in self._coverages:
            self._open.append(number)
            self._coverages[number] = self._coverage(number)
            self._open.pop()
        return self._coverages[number]

    def cycle_error(self, cycle: Sequence[int]) -> SettingError:
        chain = ", which uses ".join(f'"{self.outputs[number].label}"' for number in cycle[1:])
        message = (
            f'the outputs depend on themselves: "{self.outputs[cycle[0]].label}" uses {chain}.'
        )
        return SettingError(message, "output", cycle[0])

    def _coverage(self, number: int) -> Coverage:
        output, every = self.outputs[number], list(range(len(self.conditions)))
        mentions = self._operands(number)
        times = self._common_times(number, mentions) if output.is_derived else output.times
        if output.condition is not None:
            return Coverage(times, [self._condition_number(number)], is_for_each=False)
        if not every or output.misfit:  # of no one condition
            return Coverage(times, [len(every)], is_for_each=False)
        coverages = [
            self.coverage(x.output) if x.condition is None else Coverage([], [x.condition], False)
            for x in mentions
        ]
        if not coverages or any(coverage.is_for_each for coverage in coverages):
            return Coverage(times, every, is_for_each=True)
        # Its parameters are those of its operands' condition, or of none if they have several.
        first, *others = {coverage.conditions[0] for coverage in coverages}
        return Coverage(times, [len(every) if others else first], is_for_each=False)

    def _condition_number(self, number: int) -> int:
        name = self.outputs[number].condition or ""
        if name not in self.conditions:
            hint = suggest(name, self.conditions) if self.conditions else "Add it to `conditions`."
            message = f'there is no condition "{name}". {hint}'
            raise SettingError(message, "output", number, "condition")
        return self.conditions.index(name)

    def _operands(self, number: int) -> list[Mention]:
        words = map(word_of, WORD.finditer(self.outputs[number].derived or ""))
        return [mention for word in words if (mention := self.find(word, number))]

    def _common_times(self, number: int, operands: Sequence[Mention]) -> list[float]:
        """Those of the operands that have several, or else the latest."""
        times = {self.outputs[x.output].label: self.coverage(x.output).times for x in operands}
        courses = {label: own for label, own in times.items() if len(own) > 1}
        if len({tuple(sorted(own)) for own in courses.values()}) > 1:
            names = listing(f'"{label}"' for label in courses)
            message = f"{names} have different times. Give them the same, or one each."
            raise SettingError(message, "output", number, "derived")
        return next(iter(courses.values()), [max((own[0] for own in times.values()), default=0.0)])


def word_of(found: re.Match[str]) -> str:
    return found["bare"] or found["quoted"]
