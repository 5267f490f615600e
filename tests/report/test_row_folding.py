"""Long lists are ranked, and their negligible rows folded."""

import re

import pytest
from support.reports import made_up

SMALL = {f"small{i}": (0.001, 0.0005) for i in range(20)}
LARGE = {f"large{i}": (0.02 * i, 0.001) for i in range(1, 9)}


def rows(result, **options):
    return re.findall(r"^\| ((?:small|large)\d+) ", result.render("markdown", **options), re.M)


def test_the_negligible_become_one_line():
    result = made_up(SMALL | LARGE)
    assert rows(result) == list(reversed(LARGE))
    assert "20 more parameters have a share under 0.3% each, and about 2% together" in repr(result)
    assert rows(result, show_all=True) == [*reversed(LARGE), *SMALL]
    assert all(name in result.render(format) for name in SMALL for format in ("csv", "json"))


def test_a_short_list_keeps_its_order():
    shares = dict(list(SMALL.items())[:4]) | LARGE
    assert rows(made_up(shares)) == list(shares)


def test_a_fold_hides_no_doubt_and_no_large_sigma():
    result = made_up(SMALL | LARGE | {"small0": (0.05, 0.06)}, doubtful=["small1"])
    text = " ".join(result.render().split())
    assert "under 20% each, though σ cannot be trusted yet for 1 of them" in text


@pytest.mark.slow
def test_the_flag(cli, file):
    file.write_text(made_up(SMALL | LARGE).render("json"), "utf-8")
    assert "small7" not in cli("show", file).stdout
    assert "small7" in cli("show", file, "--all").stdout
