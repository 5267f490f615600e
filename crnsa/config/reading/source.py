"""Read YAML into text, lists and mappings, and remember the line of everything.

Scalars stay text, and the schema says which are numbers. That is how `1e-3` is a number and
the species `NO` is not false.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import yaml

from crnsa import files, limits
from crnsa.config.reading.powershell import repair_encoding
from crnsa.errors import InputError, SettingError, log

Location = tuple[str | int, ...]

DECIMAL_COMMA = "write decimals with a point, as in 0.5, and no commas between thousands"
_ID_KEYS = {"species", "formula", "name"}  # where `null` is a name
_QUOTE = 'If it is part of a formula or a name, put the whole of that in "quotes"'
_LINE_END = re.compile("[\n\x85\u2028\u2029]")  # as YAML counts lines
_PLAIN_TAGS = {f"tag:yaml.org,2002:{tag}" for tag in ("str", "int", "float", "bool", "map", "seq")}


@dataclass
class ConfigSource:
    """A config as given, and where each part of it came from."""

    data: dict[str, Any]
    name: str = "config"
    folder: Path = field(default_factory=Path)
    lines: dict[Location, int] = field(default_factory=dict)
    options: dict[str, str] = field(default_factory=dict)  # key → the option that replaced it

    def changed(self, changes: Mapping[str, Any]) -> "ConfigSource":
        """With some keys replaced, as by options; None replaces nothing."""
        given = {key: value for key, value in changes.items() if value is not None}
        options = self.options | {key: f"--{key}".replace("_", "-") for key in given}
        return replace(self, data=self.data | given, options=options)

    def alias(self, written: Location, other: Location) -> None:
        """Let a key, and all below it, be found under another name too."""
        depth = len(written)
        below = {at: line for at, line in self.lines.items() if at[:depth] == written}
        self.lines |= {(*other, *at[depth:]): line for at, line in below.items()}

    def place(self, location: Sequence[str | int]) -> str:
        if location and location[0] in self.options:
            return self.options[str(location[0])]
        found: Location = ()
        for part in location:  # the schema adds parts of its own, such as a union's tag
            if (*found, part) in self.lines:
                found = (*found, part)
        return f"{self.name}, line {self.lines[found]}" if found else self.name

    @contextmanager
    def locating(self) -> Iterator[None]:
        """Add file and line to a SettingError."""
        try:
            yield
        except SettingError as error:
            raise InputError(
                error.problem, remedy=error.remedy, place=self.place(error.path)
            ) from None


@contextmanager
def about(*location: str | int) -> Iterator[None]:
    """Blame any input error on one setting."""
    try:
        yield
    except SettingError:
        raise
    except InputError as error:
        problem = f"{error.place}: {error.problem}" if error.place else error.problem
        raise SettingError(problem, *location, remedy=error.remedy) from None


@dataclass
class _Node:
    line: int
    text: str | None = None
    is_plain: bool = False
    is_mapping: bool = False
    is_flow: bool = False  # written within braces or brackets
    after: str = ""  # of a scalar: what comes next on its line
    anchor: str | None = None
    is_aliased: bool = False
    children: list["_Node"] = field(default_factory=list)
    size: int = 1  # with aliases written out
    depth: int = 1


def read_source(path: Path) -> ConfigSource:
    if path.suffix.lower() in (".ant", ".antimony", ".omex"):
        raise InputError(f"{path} is a model, not a config. Run `crnsa init` on it.")
    source = read_yaml(path)
    if source.data.keys() & {"parameter_file", "parameter_files"}:
        raise InputError(f"{path} is a PEtab problem, not a config. Run `crnsa init` on it.")
    if "format_version" in source.data:
        raise InputError(f"{path} is a result, not a config. Use `crnsa show` on it.")
    return source


def read_yaml(path: Path) -> ConfigSource:
    text = files.read_text(path, limits.CONFIG_BYTES)
    if text.lstrip().startswith("<"):
        raise InputError(
            f"{path} is XML or HTML, not a config. For a model, run `crnsa init` on it."
        )
    source = ConfigSource({}, str(path), path.parent)
    # Text pasted from a web page or a word processor brings no-break spaces.
    text = repair_encoding(text, path).replace("\xa0", " ").replace("\u202f", " ")
    try:
        root = _compose(text, path)
    except yaml.YAMLError as error:
        raise _syntax_error(error, text, path) from None
    if root is None or not root.is_mapping:
        raise InputError(f"{path} holds no settings. It needs lines such as `model: network.xml`.")
    source.data = _plain(root, (), source)
    return source


def _syntax_error(error: yaml.YAMLError, text: str, path: Path) -> InputError:
    mark = getattr(error, "problem_mark", None)
    line = mark.line if mark else text.count("\n", 0, getattr(error, "position", 0))
    content = "".join(text.split("\n")[line : line + 1])
    if content.lstrip().startswith("```"):
        return InputError(f"{path}, line {line + 1}: ``` is a Markdown fence. Remove the line.")
    if "\t" in content:
        return InputError(f"{path}, line {line + 1}: YAML does not allow tabs here. Use spaces.")
    problem = getattr(error, "problem", None) or getattr(error, "reason", "unreadable")
    if re.search(r'"[^"]*\\', content) and re.search("escape|hexd", str(problem)):
        return InputError(f"{path}, line {line + 1}: this is not valid YAML. {files.BACKSLASHES}")
    has_text = re.search(r"\b(formula|name|approximation):", content)
    hint = ' Try the formula or name in "quotes".' if has_text else ""
    return InputError(f"{path}, line {line + 1}: this is not valid YAML ({problem}).{hint}")


def _compose(text: str, path: Path) -> _Node | None:
    top = _Node(0)
    stack = [top]
    anchors: dict[str, _Node] = {}
    size, lines = 0, [*_LINE_END.split(text), ""]
    for event in yaml.parse(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader)):
        line = event.start_mark.line + 1 if event.start_mark else 0
        where, anchor = f"{path}, line {line}", getattr(event, "anchor", None)
        # Even a bare "!" is a tag, and would take the negation off `! (X > 5)`.
        if (tag := getattr(event, "tag", None)) not in (None, *_PLAIN_TAGS):
            raise InputError(f'{where}: YAML tags, such as "{tag}" here, are not used. {_QUOTE}.')
        if isinstance(event, yaml.CollectionStartEvent):
            is_mapping, is_flow = isinstance(event, yaml.MappingStartEvent), bool(event.flow_style)
            stack.append(_Node(line, is_mapping=is_mapping, is_flow=is_flow, anchor=anchor))
            node, size = _Node(line), size + 1
        elif isinstance(event, yaml.CollectionEndEvent):
            node = stack.pop()
        elif isinstance(event, yaml.ScalarEvent):
            end = event.end_mark
            after = lines[end.line][end.column : end.column + 200].lstrip() if end else ""
            node = _Node(line, event.value, is_plain=not event.style, after=after, anchor=anchor)
            size += 1
        elif isinstance(event, yaml.AliasEvent):
            if anchor not in anchors:
                raise InputError(
                    f"{where}: the alias *{anchor} has no finished anchor before it. {_QUOTE}."
                )
            node = anchors[anchor]
            node.is_aliased = True
            size += node.size
        else:
            continue
        if size > limits.YAML_NODES or len(stack) + node.depth > limits.YAML_DEPTH:
            raise InputError(
                f"{where}: with its aliases written out, the config is past the limit of "
                f"{limits.YAML_NODES:,} values or {limits.YAML_DEPTH} levels."
            )
        if not isinstance(event, yaml.CollectionStartEvent):
            parent = stack[-1]
            parent.children.append(node)
            parent.size, parent.depth = parent.size + node.size, max(parent.depth, node.depth + 1)
            if node.anchor:
                anchors[node.anchor] = node
    documents = [node for node in top.children if node.text != ""]
    if len(documents) > 1:
        raise InputError(f"{path}, line {documents[1].line}: a second YAML document begins here.")
    return documents[0] if documents else None


def _plain(node: _Node, location: Location, source: ConfigSource) -> Any:
    if node.text is not None:
        is_id = bool(location) and (location[-1] in _ID_KEYS or isinstance(location[-1], int))
        nothing = ("", "~") if is_id else ("", "~", "null", "Null", "NULL")
        return None if node.is_plain and node.text in nothing else node.text
    if not node.is_mapping:
        source.lines |= {(*location, i): child.line for i, child in enumerate(node.children)}
        return [_plain(child, (*location, i), source) for i, child in enumerate(node.children)]
    result = {}
    for name, (line, value) in _entries(node, source.name).items():
        source.lines[*location, name] = line
        result[name] = _plain(value, (*location, name), source)
    return result


def _entries(node: _Node, file: str) -> dict[str, tuple[int, _Node]]:
    own: dict[str, tuple[int, _Node]] = {}
    merged: dict[str, tuple[int, _Node]] = {}
    for key, value in zip(node.children[::2], node.children[1::2], strict=True):
        where = f"{file}, line {key.line}"
        if key.text is None:
            raise InputError(f"{where}: a key must be a name.")
        if re.fullmatch(r"\d[\d.eE+-]*", key.text) and value.text == "":  # as in {low: 0,5}
            raise InputError(f'{where}: ",{key.text}" looks like a decimal comma; {DECIMAL_COMMA}.')
        if node.is_flow and value.text == "" and ":" not in key.text + key.after[:1]:
            raise InputError(
                f'{where}: within braces a comma ends a value, which leaves "{key.text}" with no '
                f"colon after it. {_QUOTE}."
            )
        if key.text == "name":
            _check_name(value, where)
        if key.text == "<<" and key.is_plain:
            for other in [value] if value.is_mapping else value.children or [value]:
                if not other.is_mapping:
                    raise InputError(f"{where}: only mappings can be merged with <<.")
                merged = _entries(other, file) | merged
        elif key.text in own:
            raise InputError(
                f'{where}: "{key.text}" is given twice, here and on line {own[key.text][0]}.'
            )
        else:
            own[key.text] = key.line, value
    return merged | own


def _check_name(name: _Node, where: str) -> None:
    """A name is free text, so nothing later would notice that YAML took a part of it."""
    if name.anchor and not name.is_aliased:
        raise InputError(f'{where}: YAML takes "&{name.anchor}" for an anchor. {_QUOTE}.')
    if name.is_plain and (comment := re.match(r"#[^\s#]+", name.after)):
        log.warning(f'{where}: YAML takes "{comment[0]}" for the start of a comment. {_QUOTE}.')
