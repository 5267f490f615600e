"""Which steps of which seeds a run holds."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

from crnsa.diagnostics import kinds
from crnsa.diagnostics.diagnostic import Diagnostic
from crnsa.errors import InputError


@dataclass(frozen=True, order=True)
class Shard:
    """The first `done` steps of shard `index` of `count`. The shards take the steps in turn, so
    that more steps extend every shard without moving any."""

    seed: int
    count: int  # of shards
    index: int  # from 1
    done: int
    planned: int  # steps of all the shards together

    @property
    def steps(self) -> range:
        return range(self.index - 1, self.planned, self.count)

    @property
    def finished(self) -> range:
        return range(self.index - 1, self.index - 1 + self.done * self.count, self.count)

    def common_step(self, other: "Shard") -> int | None:
        """The first step that both have finished, if there is one."""
        if self.seed != other.seed:
            return None
        # After this many of its own steps, the pattern of meetings repeats.
        period = math.lcm(self.count, other.count) // self.count
        return next((step for step in self.finished[:period] if step in other.finished), None)


def parse_shard(text: str) -> tuple[int, int]:
    index, _, count = text.partition("/")
    if not (index.isdecimal() and count.isdecimal() and 1 <= int(index) <= int(count)):
        raise InputError(f'--shard must be I/N with I from 1 to N, such as 3/10, not "{text}".')
    return int(index), int(count)


def _by_division(shards: list[Shard]) -> Iterator[list[Shard]]:
    """The shards in order, in lists that have one seed and one number of shards."""
    for _, siblings in itertools.groupby(sorted(shards), lambda shard: (shard.seed, shard.count)):
        yield list(siblings)


def joined(shards: list[Shard]) -> list[Shard]:
    """Where all shards of a seed together hold its first steps, call that one unsharded run."""
    result = []
    for siblings in _by_division(shards):
        seed, count = siblings[0].seed, siblings[0].count
        # Some may have been extended.
        planned = max(shard.planned for shard in shards if shard.seed == seed)
        done = sum(shard.done for shard in siblings)
        has_no_hole = all(
            shard.done == len(replace(shard, planned=done).steps) for shard in siblings
        )
        if len(siblings) == count and done >= planned and has_no_hole:
            result.append(Shard(seed, count=1, index=1, done=done, planned=done))
        else:
            result += [replace(shard, planned=planned) for shard in siblings]
    return result


def diagnose_gaps(shards: list[Shard]) -> Iterator[Diagnostic]:
    """Yield the shards that a merge lacks, or holds unfinished. A lone shard is no merge."""
    if len(shards) == 1:
        return
    has_several_seeds = len({shard.seed for shard in shards}) > 1
    for siblings in _by_division(shards):
        seed, count = siblings[0].seed if has_several_seeds else None, siblings[0].count
        if missing := _missing(siblings, shards):
            yield kinds.missing_shards(indices=_as_ranges(missing), count=count, seed=seed)
        unfinished = [shard.index for shard in siblings if shard.done < len(shard.steps)]
        if count > 1 and unfinished:
            yield kinds.unfinished_shards(indices=_as_ranges(unfinished), count=count, seed=seed)


def _missing(siblings: list[Shard], shards: list[Shard]) -> list[int]:
    """The indices absent from `siblings`, but for those whose steps another division takes on."""
    first = siblings[0]
    present = {shard.index for shard in siblings}
    others = [
        replace(shard, done=len(shard.steps)) for shard in shards if shard.count != first.count
    ]
    missing = []
    for index in range(1, first.count + 1):
        if index not in present:
            absent = replace(first, index=index, done=first.planned)
            if all(absent.common_step(other) is None for other in others):
                missing.append(index)
    return missing


def _as_ranges(numbers: list[int]) -> str:
    """1, 2, 5-9: as a scheduler's --array takes them."""
    stretches: list[list[int]] = []
    for number in numbers:
        if stretches and number == stretches[-1][-1] + 1:
            stretches[-1].append(number)
        else:
            stretches.append([number])
    parts = []
    for stretch in stretches:
        if len(stretch) > 2:
            parts.append(f"{stretch[0]}-{stretch[-1]}")
        else:
            parts += map(str, stretch)
    return ", ".join(parts)
