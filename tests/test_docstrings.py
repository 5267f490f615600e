"""Everything public documents its arguments and its result, with an example that runs."""

import doctest
import inspect
import re

import pytest

import crnsa
from crnsa.guide.examples import write_example


def public_objects():
    for name in crnsa.__all__:
        if callable(exported := getattr(crnsa, name)):
            yield name, exported
        if inspect.isclass(exported):
            for key, member in vars(exported).items():
                if not key.startswith("_") and (callable(member) or isinstance(member, property)):
                    yield f"{name}.{key}", member


PUBLIC = dict(public_objects())
CALLABLES = [name for name, member in PUBLIC.items() if not isinstance(member, property)]
NOT_CONSTRUCTED = (crnsa.Result, crnsa.Study)
OPTIONAL_PACKAGES = {"Result.to_pandas": "pandas", "Result.to_xarray": "xarray"}


def sections(member):
    """By heading, as numpydoc reads them."""
    _, *parts = re.split(r"^(\w+)\n-+\n", inspect.cleandoc(member.__doc__), flags=re.M)
    return dict(zip(parts[::2], parts[1::2], strict=True))


def arguments(member):
    """A class that inherits its constructor leaves them to its base."""
    if inspect.isclass(member) and (member in NOT_CONSTRUCTED or "__init__" not in vars(member)):
        return []
    return [name for name in inspect.signature(member).parameters if name != "self"]


@pytest.mark.parametrize("name", CALLABLES)
def test_every_argument_is_documented_in_order(name):
    text = sections(PUBLIC[name]).get("Parameters", "")
    entries = re.findall(r"^\**(\w[\w, ]*?)(?: : .+)?\n    \S", text, re.M)
    assert [word for entry in entries for word in entry.split(", ")] == arguments(PUBLIC[name])


@pytest.mark.parametrize("name", [name for name in PUBLIC if not inspect.isclass(PUBLIC[name])])
def test_the_result_is_documented(name):
    assert sections(PUBLIC[name])["Returns"].strip()


@pytest.mark.parametrize("name", CALLABLES)
def test_the_example_runs(name, tmp_path, monkeypatch):
    if name in OPTIONAL_PACKAGES:
        pytest.importorskip(OPTIONAL_PACKAGES[name])
    text = sections(PUBLIC[name])["Examples"]
    monkeypatch.chdir(tmp_path)
    for example in re.findall(r"`crnsa example (\w+)`", text):
        write_example(example, tmp_path)
    test = doctest.DocTestParser().get_doctest(text, {}, name, None, 0)
    assert any(example.want for example in test.examples)
    report = []
    failed, _ = doctest.DocTestRunner(verbose=False).run(test, out=report.append)
    assert not failed, "".join(report)
