"""Without its public files, a check fails and says where to get them."""

import sys

import pytest

from validation import biomodels, conformance, petab_cases, public_files, semantic


@pytest.mark.parametrize(
    ("check", "options", "advice"),
    [
        (conformance, [], "cases/stochastic in https://github.com/sbmlteam(?s:.*)DSMTS=folder"),
        (semantic, [], "cases/semantic in https://github.com/sbmlteam(?s:.*)SEMANTIC=folder"),
        (petab_cases, [], "petab_test_suite(?s:.*)PETAB=folder"),
        (biomodels, ["--peer-python", "python"], "BiomodelsStore(?s:.*)BIOMODELS=folder"),
    ],
)
def test_a_missing_folder_is_explained(check, options, advice, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["check", str(tmp_path / "absent"), *options])
    with pytest.raises(SystemExit, match=advice):
        check.main()


def test_only_the_missing_models_are_listed(tmp_path):
    (tmp_path / "bng_multistate.xml").touch()
    public_files.require_published(tmp_path, ["bng_multistate.xml"], "")
    with pytest.raises(
        SystemExit, match=r"lacks:\n  bng_egfr_net.xml: Benchmarks/Data/\S+ in \S+\nSave"
    ):
        public_files.require_published(tmp_path, ["bng_multistate.xml", "bng_egfr_net.xml"], "")
