"""Antimony → SBML, by the antimony package, with every fault at the user's own line."""

import dataclasses
import hashlib
import importlib.util
import json
import re
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from crnsa import limits
from crnsa.errors import InputError, MissingPackage, listing
from crnsa.network.model import Model
from crnsa.sbml.sources.antimony_text import AntimonyText, read_antimony
from crnsa.sbml.sources.model_file import ModelFile

_TOP_LEVEL = "__main"  # Antimony's model for what stands outside every `model … end`
_AT_LINE = re.compile(r"Error in [^\n]*?line (\d+):\s*")
_SBML_LINE = re.compile(r"(?:,| on) line \d+| \(line \d+\)")
_LABELLED_REACTION = re.compile(r"(?:^|;)\s*(\w+)(?:\s+in\s+\w+)?\s*:(?!=)[^;]*[-=]>")


class Translation:
    """An Antimony file as SBML, and the way back to its own lines."""

    def __init__(self, file: ModelFile) -> None:
        if len(file.data) > limits.ANTIMONY_BYTES:
            raise InputError(
                f"{file.path} is larger than the limit of {limits.ANTIMONY_BYTES // 2**20} MB for "
                "Antimony. Export it as SBML."
            )
        self._file, self._source = file, read_antimony(file)
        if not self._source.lines:
            raise InputError(f"{file.path} is empty. It needs lines such as `A => B; k * A`.")
        self._answer = _translate(self._source, file.path)
        self.sbml = ModelFile(file.path, self._answer["sbml"].encode())
        if len(self.sbml.data) > limits.MODEL_BYTES:
            raise InputError(
                f"{file.path} expands past the limit of {limits.MODEL_BYTES // 2**20} MB of SBML."
            )

    def locate_error(self, error: InputError) -> InputError:
        """Move a refusal of the SBML, which the user never sees, to a line of the Antimony."""
        problem = _SBML_LINE.sub("", error.problem)
        places = map(self._source.place_of, _line_patterns(problem))
        place = next(filter(None, places), str(self._file.path))
        return InputError(problem, remedy=error.remedy, place=place)

    def complete(self, model: Model) -> None:
        """Add to the model of the SBML what only the Antimony tells."""
        parts = (self._file, *self._source.imported)
        model.sha256 = hashlib.sha256(b"".join(part.data for part in parts)).hexdigest()
        if model.name == _TOP_LEVEL:
            model.name = self._file.path.name.partition(".")[0] or "model"
        of_the_sbml = [_SBML_LINE.sub("", notice) for notice in model.notices]
        model.notices = [*self._notices(), *_start_from_zero(model), *of_the_sbml]

    def _notices(self) -> Iterator[str]:
        source, main = self._source, self._answer["main"]
        if source.imported:
            paths = dict.fromkeys(str(file.path) for file in source.imported)
            yield f"The model imports {listing(paths, most=limits.ANTIMONY_IMPORTS)}."
        others = [name for name in self._answer["models"] if name not in (main, _TOP_LEVEL)]
        if unused := [name for name in others if not source.place_of(rf":\s*{name}\s*\(")]:
            read = "what stands outside `model … end`" if main == _TOP_LEVEL else f"model {main}"
            yield (
                f"Antimony takes {read} for the main model, and leaves out {listing(unused)}. "
                f"To choose another, mark it with a star: `model *{unused[0]}`."
            )
        yield from _replaced_reactions(source)
        if warnings := self._answer["warnings"]:
            yield f"Antimony warns: {' '.join(warnings.split())}"


def _translate(source: AntimonyText, path: Path) -> dict[str, Any]:
    package = importlib.util.find_spec("antimony")
    if package is None or package.origin is None:
        raise MissingPackage(f"{path} is taken for Antimony, which", "antimony")
    script, folder = (
        Path(__file__).with_name("antimony_process.py"),
        Path(package.origin).parents[1],
    )
    bounds = map(str, (limits.ANTIMONY_MEMORY, limits.ANTIMONY_SECONDS))
    # -P keeps the script's folder off the path, where this file would pass for the package.
    command = [sys.executable, "-P", str(script), str(folder), *bounds]
    # Where the script cannot limit its own CPU time, as on Windows, the clock does.
    timeout = limits.ANTIMONY_SECONDS if sys.platform == "win32" else None
    try:
        done = subprocess.run(
            command, input=source.text.encode(), capture_output=True, check=False, timeout=timeout
        )
    except subprocess.TimeoutExpired:
        raise InputError(
            f"{path}: the antimony package did not finish within {timeout} seconds. Export the "
            "model as SBML."
        ) from None
    if done.returncode:
        last_words = done.stderr.decode(errors="replace").strip().rpartition("\n")[2][:300]
        raise InputError(
            f"{path}: the antimony package stopped ({last_words or f'status {done.returncode}'}), "
            f"perhaps at its limit of {limits.ANTIMONY_SECONDS} CPU seconds or "
            f"{limits.ANTIMONY_MEMORY // 2**30} GB. Export the model as SBML."
        )
    answer: dict[str, Any] = json.loads(done.stdout.splitlines()[-1])
    if "error" in answer:
        raise _refusal(answer["error"] or "Antimony gives no reason", source, path)
    return answer


def _refusal(message: str, source: AntimonyText, path: Path) -> InputError:
    problem = " ".join(_AT_LINE.sub("", message).split()).replace("'\\n'", "end of line")
    problem = problem.replace("end of line or end of line", "end of line")[:600].rstrip(".")
    if faults := message.partition("from libSBML:")[2].strip():
        # These are found once all is read, so the line that Antimony gives is merely the last.
        problem = " ".join(re.sub(r"Reference:.*", "", faults.split("\n\n")[0]).split())[:600]
        ids = reversed(re.findall(r"'(\w+)'", problem))
        places = (source.place_of(rf"(?<![A-Za-z_]){name}\b") for name in ids)
        return InputError(f"{next(filter(None, places), path)}: this is no valid model. {problem}")
    if not (found := _AT_LINE.match(message)):
        return InputError(f"{path}: Antimony cannot read this: {problem}.")
    line = source.lines[min(max(int(found[1]), 1), len(source.lines)) - 1]
    hint = ""
    if "end of file" in problem:
        hint = " A `model` or a `function` may lack its `end`."
    elif keyword := re.search(r"unexpected .'(\w+)'", problem):
        hint = f" If {keyword[1]} is meant as an id, choose another: it is a keyword."
    elif "unexpected ','" in problem and re.search(r"\d,\d", line.code):
        hint = " Write decimals with a point, as in 0.5."
    return InputError(
        f"{line.place}: Antimony cannot read this: {problem}.{hint}\n  {line.text.strip()[:200]}"
    )


def _line_patterns(problem: str) -> Iterator[str]:
    """What the line that a refusal is about would match, the surest first."""
    if "algebraic rule" in problem:
        yield r"(^|[;:])\s*0\s*="
    if draw := re.search(r"draws from the distribution (\w+)", problem):
        yield rf"(^|;)(?![^;=]*\.\s*distribution\s*=)[^;]*\b{draw[1]}\s*\("  # not an annotation
    for name in re.findall(r'"(\w+)"', problem):
        yield rf"(^|;)\s*{name}\s*(:|'?\s*=)"
        yield rf"\b{name}\b"


def _replaced_reactions(source: AntimonyText) -> Iterator[str]:
    """A line that was copied with its label takes the place of the first."""
    seen: dict[str, str] = {}
    for line in source.lines:
        if re.match(r"\s*(model|module|end)\b", line.code):
            seen = {}
        for name in _LABELLED_REACTION.findall(line.code):
            if name in seen:
                yield (
                    f'{line.place}: reaction "{name}" is defined again, which replaces the one in '
                    f"{seen[name]}. If they are two reactions, label them differently."
                )
            seen[name] = line.place


def _start_from_zero(model: Model) -> Iterator[str]:
    """Antimony's writers leave products without a value, since its simulators take them as 0."""
    computed = model.rules.keys() | model.initial_assignments.keys()
    unset = [
        name
        for name, species in model.species.items()
        if species.amount is None and species.concentration is None and name not in computed
    ]
    for name in unset:
        model.species[name] = dataclasses.replace(model.species[name], amount=0.0)
    if unset:
        yield (
            "These species have no initial value, and start from 0 unless the config sets them: "
            f"{listing(unset, most=20)}."
        )
