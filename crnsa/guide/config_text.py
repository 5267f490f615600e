"""The pieces of YAML that `crnsa init` writes."""

import json
import re
import textwrap
from typing import Any

from crnsa.report.document import printable


def comment(text: str, indent: str = "") -> list[str]:
    start = f"{indent}# "
    return textwrap.wrap(printable(text), 100, initial_indent=start, subsequent_indent=start)


def quoted(text: str) -> str:
    is_plain = re.fullmatch(r"[\w./][\w./-]*", text) and not re.fullmatch(
        r"(?i)y|n|yes|no|on|off|true|false|null|[\d.].*", text.replace("../", "a")
    )
    return text if is_plain else json.dumps(text, ensure_ascii=not text.isprintable())


def flow(value: Any) -> str:
    """As YAML, on one line."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {flow(x)}" for key, x in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(flow, value)) + "]"
    return quoted(value) if isinstance(value, str) else f"{value:.12g}"
