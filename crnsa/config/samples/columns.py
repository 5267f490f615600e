"""Which column of a table of samples holds which parameter, and which may hold the weights."""

import itertools
import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field

from crnsa.config.parameters.priors import Sampled
from crnsa.config.samples.chains import pyabc_columns
from crnsa.config.samples.row_numbers import Numbering, numbering_of
from crnsa.config.samples.weights import WEIGHT_HEADING
from crnsa.config.schema import Samples
from crnsa.errors import InputError, SettingError, listing, near_names, suggest
from crnsa.network.names import Names
from crnsa.tables import Table, fold_heading

# Such as log10_k, log10(k), lnK and k_log.
_LOGARITHM = [
    re.compile(r"(?i)(?P<log>log10|log2|log|ln|lg)[-_. ]?[(\[]?(?P<name>.+?)[)\]]?"),
    re.compile(r"(?i)(?P<name>.+?)[-_. ]+[(\[]?(?P<log>log10|log2|log|ln|lg)[)\]]?_*"),
]
_SCALES_MEANT = {"log": ("ln", "log10", "log2"), "lg": ("log10",)}
_LOG_DENSITY = re.compile(r"(?i)(log|ln)[plz]")  # a sampler's own, whatever the model's ids are


def _without_prefix(heading: str) -> str:
    """pyABC exports k as par_k."""
    return re.sub(r"(?i)^par[_ ]", "", heading)


@dataclass(frozen=True)
class Vocabulary:
    """What a heading may stand for."""

    ids: Collection[str]
    aliases: Mapping[str, str] = field(default_factory=dict)  # a folded heading → its id
    named: Mapping[str, list[str]] = field(default_factory=dict)  # an SBML name → all that have it

    @classmethod
    def of(
        cls, parameters: Collection[str], species: Collection[str], names: Names | None
    ) -> "Vocabulary":
        """A heading may be an SBML name, and a parameter's in any letter case, where that is clear.

        Not so one letter: samplers have columns of their own, such as `t` and `m`.
        """
        ids = {*parameters, *species}
        named = {k: x for k, x in names.among(ids).items() if len(k) > 1} if names else {}
        meanings: dict[str, set[str]] = defaultdict(set)
        for spelling, owners in [*((id, [id]) for id in parameters), *named.items()]:
            meanings[fold_heading(spelling)].update(id for id in owners if id not in species)
        clear = {key: min(ids) for key, ids in meanings.items() if len(ids) == 1 and len(key) > 1}
        return cls(ids, clear, named)

    def id_of(self, heading: str) -> str | None:
        bare = _without_prefix(heading)
        for spelling in (heading, bare):
            if spelling in self.ids:
                return spelling
            if owners := self.named.get(spelling):
                return owners[0] if len(owners) == 1 else None
        if heading.endswith("__"):  # Stan's own, such as energy__
            return None
        return self.aliases.get(fold_heading(heading)) or self.aliases.get(fold_heading(bare))

    def logarithm_of(self, heading: str) -> tuple[str, tuple[str, ...]] | None:
        """The id whose logarithm the heading names, and the scales that it may mean."""
        if _LOG_DENSITY.fullmatch(heading):
            return None
        for pattern in _LOGARITHM:
            found = pattern.fullmatch(_without_prefix(heading)[:500])
            if found and (name := self.id_of(found["name"])):
                return name, _SCALES_MEANT.get(found["log"].lower(), (found["log"].lower(),))
        return None

    def knows(self, heading: str) -> bool:
        return bool(self.id_of(heading) or self.logarithm_of(heading) or self.rivals(heading))

    def rivals(self, heading: str) -> list[str]:
        """The ids that share the name in a heading, if several do."""
        text = heading.removeprefix("par_")[:500]
        logarithms = [found["name"] for pattern in _LOGARITHM if (found := pattern.fullmatch(text))]
        shared = (self.named.get(name, []) for name in (heading, text, *logarithms))
        return next((owners for owners in shared if len(owners) > 1), [])


@dataclass(frozen=True)
class _Candidate:
    heading: str
    scales: tuple[str, ...] | None  # that its heading speaks of


class Columns:
    """The column of a table that each parameter is drawn from, and that of the weights.

    `stated` are the config's entries with `distribution: samples`. `settled` are the ids that
    take their value from elsewhere, each with the words that say from where.
    """

    def __init__(
        self,
        table: Table,
        samples: Samples,
        vocabulary: Vocabulary,
        stated: Mapping[str, Sampled],
        settled: Mapping[str, str],
    ) -> None:
        self.table, self.samples, self.vocabulary = table, samples, vocabulary
        self.stated, self.settled = stated, settled
        self.headings = [heading for heading in table.header if heading]
        self._candidates = self._find_candidates()
        self._row_numbers = self._find_row_numbers()
        for heading in self._row_numbers:
            self._remove_candidate(heading)
        names = [name for name in {**self._candidates, **stated} if name not in settled]
        self.entries = {name: self._entry(name) for name in names}
        self.drawn = [entry.column or name for name, entry in self.entries.items()]
        self.weight = self._weight()
        for heading in [*self.drawn, self.weight or ""]:
            if self.headings.count(heading) > 1:
                raise InputError(f"{self._header}: two columns are named `{heading}`.")

    @property
    def _header(self) -> str:
        return f"{self.table.path}, line {self.table.header_line}"

    def _find_candidates(self) -> dict[str, list[_Candidate]]:
        claimed = {self.samples.weight, *(entry.column for entry in self.stated.values())}
        claimed.update(self.samples.ignore or (), pyabc_columns(self.table) - {*self.stated})
        found = defaultdict(list)
        for heading in dict.fromkeys(h for h in self.headings if h not in claimed):
            if name := self.vocabulary.id_of(heading):
                found[name].append(_Candidate(heading, None))
            elif logarithm := self.vocabulary.logarithm_of(heading):
                found[logarithm[0]].append(_Candidate(heading, logarithm[1]))
            elif rivals := self.vocabulary.rivals(heading):
                raise InputError(
                    f'{self._header}: the column "{heading}" may be {listing(rivals, "or", 20)}, '
                    "which have one name. Head it with the id, or choose under `parameters`, as "
                    f"{rivals[0]}: {{distribution: samples, column: …}}."
                )
        return dict(found)

    def _find_row_numbers(self) -> list[str]:
        """The columns that number the rows, though they are headed like an id of the model."""
        found = []
        first_rows = [cells for _, cells in itertools.islice(self.table.rows(), 100)]
        for name in [n for n in self._candidates if n not in {*self.stated, *self.settled}]:
            for heading in (candidate.heading for candidate in self._candidates[name]):
                numbering = numbering_of(heading, self.table.header, first_rows)
                if numbering is Numbering.POSSIBLE:
                    ignored = [*(self.samples.ignore or ()), heading]
                    raise InputError(
                        f'{self._header}: the column "{heading}" may be {name}, or may only number '
                        f"the rows. If it numbers them, write "
                        f"{self.samples.line_with(ignore=ignored)}. To draw it, write "
                        f"`{name}: {{distribution: samples}}` under `parameters`."
                    )
                if numbering is Numbering.CERTAIN:
                    found.append(heading)
        return found

    def _remove_candidate(self, heading: str) -> None:
        left = {n: [c for c in cs if c.heading != heading] for n, cs in self._candidates.items()}
        self._candidates = {name: candidates for name, candidates in left.items() if candidates}

    def _entry(self, name: str) -> Sampled:
        stated = self.stated.get(name, Sampled.model_validate({"distribution": "samples"}))
        scale = stated.scale or self.samples.scale
        if stated.column:
            if stated.column not in self.headings:
                hint = suggest(stated.column, self.headings)
                message = f'{self.table.path} has no column "{stated.column}". {hint}'
                raise SettingError(message, "parameters", name, "column")
            logarithm = self.vocabulary.logarithm_of(stated.column)
            is_plain = self.vocabulary.id_of(stated.column) or stated.scale
            chosen = _Candidate(stated.column, logarithm[1] if logarithm and not is_plain else None)
        else:
            chosen = self._best_candidate(name, scale or "linear")
        if chosen.scales and scale not in chosen.scales:
            raise InputError(
                f'{self._header}: the column "{chosen.heading}" looks like a logarithm of {name}. '
                f"If it is, say so under `parameters`, as {name}: {{distribution: samples, scale: "
                f"{chosen.scales[0]}}}, or for all columns, as samples: {{file: …, scale: "
                f"{chosen.scales[0]}}}. If not, rename it."
            )
        return stated.model_copy(update={"column": chosen.heading, "scale": scale or "linear"})

    def _best_candidate(self, name: str, scale: str) -> _Candidate:
        """Of `k` and `log10_k`, the one that suits the scale; of `k` and `K`, the exact one."""
        candidates = self._candidates.get(name)
        if not candidates:
            raise SettingError(
                f'{self.table.path} has no column "{name}". Name one with `column`. '
                f"{suggest(name, self.headings)}",
                *("parameters", name),
            )
        on_scale = [c for c in candidates if scale in (c.scales or ())]
        plain = [c for c in candidates if c.scales is None]
        best = on_scale or [c for c in plain if c.heading == name] or plain or candidates[:1]
        if len(best) > 1:
            raise InputError(
                f"{self._header}: {listing(c.heading for c in best)} may each be {name}. Choose "
                f"under `parameters`, as {name}: {{distribution: samples, column: …}}."
            )
        return best[0]

    def _weight(self) -> str | None:
        if stated := self.samples.weight:
            if stated not in self.headings and stated.lower() not in ("none", "false"):
                hint = suggest(stated, self.headings)
                message = f'{self.table.path} has no column "{stated}". {hint}'
                raise SettingError(message, "samples", "weight")
            return stated if stated in self.headings else None
        others = {entry.column for entry in self.stated.values()}
        others.update(self.stated, self.samples.ignore or ())
        found = [h for h in self.headings if WEIGHT_HEADING.fullmatch(h) and h not in others]
        unclear = set(found) - pyabc_columns(self.table)
        if len(found) > 1 or any(map(self.vocabulary.knows, unclear)):
            raise InputError(
                f"{self._header}: it is not clear whether {listing(found, 'or')} holds the rows' "
                f"weights. If so, write {self.samples.line_with(weight=found[0])}. If the rows "
                f"count alike, write {self.samples.line_with(weight='none')}."
            )
        return found[0] if found else None

    def notices(self) -> Iterator[str]:
        file, explained = self.table.path.name, {*self.drawn, self.weight}
        by_reason: dict[str, list[str]] = defaultdict(list)
        for name, candidates in self._candidates.items():
            if name in self.settled:
                by_reason[self.settled[name]] += [c.heading for c in candidates]
        for reason, headings in by_reason.items():
            explained.update(headings)
            named = listing(headings, most=20)
            yield f"These columns of {file} are not used, since {reason}: {named}."
        if unused := [heading for heading in self.headings if heading not in explained]:
            yield (
                f"These columns of {file} are not used: {listing(unused, most=20)}."
                + "".join(itertools.islice(self._slips(unused), 3))
            )
        for heading in self._row_numbers:
            yield (
                f'The column "{heading}" of {file} is taken for row numbers. To draw it, write '
                f"`{heading}: {{distribution: samples}}` under `parameters`."
            )
        if self.table.has_unnamed_column:
            yield f"A column of {file} has no name, as an index has none, and is not used."

    def _slips(self, unused: list[str]) -> Iterator[str]:
        undrawn = sorted(set(self.vocabulary.ids).difference(self.entries, self.settled))
        known = {*self._row_numbers, *(self.samples.ignore or ()), *pyabc_columns(self.table)}
        for heading in [heading for heading in unused if heading not in known][:50]:
            local = [name for name in undrawn if name.endswith(f".{heading}")]
            if near := local or near_names(heading, undrawn):
                yield f' If "{heading}" is {listing(near, "or", most=3)}, rename it.'
