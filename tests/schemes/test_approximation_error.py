"""SErr against earlier fits."""

import pytest
from support.networks import agrees, find, uniform

import crnsa
from crnsa.schemes.catalogue import SCHEMES


@pytest.mark.parametrize("first", ["C1Var", "SVar", "polynomial"])
@pytest.mark.slow
def test_error_of_an_earlier_fit(births, tmp_path, first):
    output = {"formula": "X + 10 * a^2", "time": 3}
    earlier = crnsa.load(births, scheme=first, output=output, steps=50_000).run()
    (tmp_path / "fit.json").write_text(earlier.render("json"))
    options = {"scheme": "SErrVar", "approximation": str(tmp_path / "fit.json")}
    error = find(crnsa.load(births, output=output, **options).run(), "approximation_error")
    assert agrees(error, 0 if first == "polynomial" else 100 * 4 / 45)


def test_error_never_reuses_the_noise_of_a_fit():
    seen = {}
    for scheme in SCHEMES:
        seen[scheme] = drawn = set()

        def f(p, noise, drawn=drawn):
            drawn.update(p[:, 0], noise[:, 0])
            return p[:, 0]

        more = {"moments": ["mean"]} | ({"approximation": "a"} if "Err" in scheme else {})
        crnsa.from_function(f, {"a": uniform(0, 1)}, scheme=scheme, steps=50, seed=1, **more).run()
    assert not any(seen["SErrVar"] & seen[scheme] for scheme in SCHEMES if "Err" not in scheme)
