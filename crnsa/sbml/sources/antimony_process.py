"""A script: Antimony on standard input → JSON with its SBML, or its error, on standard output.

It has a process to itself, since the antimony package brings a second libsbml with the same
symbols, keeps its models in global state, and changes the working folder while it is imported.
Its arguments are the folder that holds the package, and limits on bytes and on CPU seconds.
"""

import contextlib
import json
import sys
from typing import Any


def _limit_resources(memory: int, seconds: int) -> None:
    try:
        import resource
    except ImportError:  # Windows has no such limits, so there the caller keeps the time
        return
    limits = {
        resource.RLIMIT_AS: memory,
        resource.RLIMIT_CPU: seconds,
        resource.RLIMIT_CORE: 0,
        resource.RLIMIT_NOFILE: 0,  # whatever the text says, it can open no file or address
    }
    for kind, most in limits.items():
        with contextlib.suppress(ValueError, OSError):  # a batch system may have set a lower one
            resource.setrlimit(kind, (most, most))


def translate(antimony: Any, text: str) -> dict[str, Any]:
    if antimony.loadAntimonyString(text) < 0:
        return {"error": antimony.getLastError()}
    main = antimony.getMainModuleName()
    if not (sbml := antimony.getSBMLString(main)):
        return {"error": antimony.getLastError()}
    return {
        "sbml": sbml,
        "main": main,
        "models": list(antimony.getModuleNames()),
        "warnings": antimony.getWarnings(),
    }


def main(folder: str, memory: str, seconds: str) -> None:
    sys.path.append(folder)
    import antimony

    text = sys.stdin.buffer.read().decode()
    _limit_resources(int(memory), int(seconds))
    print("\n" + json.dumps(translate(antimony, text)))  # the library may have printed too


if __name__ == "__main__":
    main(*sys.argv[1:])
