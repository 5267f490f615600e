"""The public files that some checks read, and where to get them. None is part of the project."""

import sys
from collections.abc import Iterable
from pathlib import Path

_SUITE = "https://github.com/sbmlteam/sbml-test-suite"
_BIOMODELS = "https://github.com/sys-bio/BiomodelsStore"
_PETAB_SUITE = "https://github.com/PEtab-dev/petab_test_suite"
_PETAB_PROBLEMS = "https://github.com/Benchmarking-Initiative/Benchmark-Models-PEtab"
_CATALYST = "https://github.com/SciML/Catalyst_PLOS_COMPBIO_2023"

# The variable of `make` that names a folder → the files that are looked for, and their source
_FOLDERS = {
    "DSMTS": ("**/*-sbml-l3v2.xml", f"cases 00001 to 00039 of cases/stochastic in {_SUITE}"),
    "SEMANTIC": ("*/*-settings.txt", f"cases/semantic in {_SUITE}"),
    "PETAB": (
        "**/*.yaml",
        f"the SBML cases of {_PETAB_SUITE}, and problems of {_PETAB_PROBLEMS}, each in a folder",
    ),
    "BIOMODELS": ("*.xml*", f"any SBML files of BioModels, such as those in {_BIOMODELS}"),
    "MODELS": ("*.xml*", f"any SBML files, such as those in {_BIOMODELS}"),
}
_NUMBERED = (
    "BIOMD0000000012_repressilator.xml",
    "BIOMD0000000035_vilar.xml",
    "BIOMD0000000188_proctor_p53_atm.xml",
    "BIOMD0000000220_albeck_apoptosis.xml",
    "BIOMD0000000507_gardner_toggle.xml",
    "BIOMD0000000586_karapetyan_oscillator.xml",
)
# The name that the benchmarks give a published model → its repository, and its path there
PUBLISHED = {
    **{name: (_BIOMODELS, "biomodels/{0}/{0}_url.xml".format(name[:15])) for name in _NUMBERED},
    **{
        f"bng_{name}.xml": (_CATALYST, f"Benchmarks/Data/{name}.xml")
        for name in ("multistate", "multisite2", "egfr_net")
    },
    "stochkit_hsr.xml": ("https://github.com/StochSS/StochKit", "tools/SBMLconverter/hsr.xml"),
    "stochss_Dimerization.xml": (
        "https://github.com/StochSS/stochss",
        "public_models/Dimerization.proj/Dimerization.sbml",
    ),
}


def files_in(folder: Path, variable: str) -> list[Path]:
    """Exits, saying where to get them, if there are none."""
    pattern, source = _FOLDERS[variable]
    if files := sorted(folder.glob(pattern)):
        return files
    sys.exit(
        f"This needs public files, and {folder} has none.\nGet {source}.\n"
        f"Put them in that folder, or name another: make … {variable}=folder"
    )


def source_of(name: str) -> str:
    """Where to get a published model."""
    repository, path = PUBLISHED[name]
    return f"{path} in {repository}"


def require_published(folder: Path, names: Iterable[str], otherwise: str) -> None:
    """Exits, saying where to get them, if any is missing. `otherwise` is what works without."""
    missing = sorted({name for name in names if not (folder / name).is_file()})
    if missing:
        sources = "".join(f"  {name}: {source_of(name)}\n" for name in missing)
        sys.exit(
            f"This needs public files that {folder} lacks:\n{sources}Save them there under "
            f"those names, or name another folder: make … PUBLISHED=folder\n{otherwise}"
        )
