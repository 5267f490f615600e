"""`crnsa example`: the models and configs that come with the package."""

from pathlib import Path

from crnsa import files
from crnsa.errors import InputError

EXAMPLES = ("gts", "sb", "mbmd", "gene", "epidemic", "clock", "pathway", "drug")


def write_example(name: str, folder: Path) -> tuple[Path, Path]:
    package = Path(__file__).parent.parent
    # A wheel carries copies of the folders that lie beside the package in a checkout.
    home = package / "examples" if (package / "examples").is_dir() else package.parent
    model, config = folder / f"{name}.xml", folder / f"{name}.yaml"
    contents = {
        model: (home / "models" / model.name).read_bytes(),
        config: (home / "configs" / config.name).read_bytes().replace(b"../models/", b""),
    }
    try:
        for path, content in contents.items():
            if path.exists() and path.read_bytes() != content:
                raise InputError(f"{path} exists, and is left as it is. Name another folder.")
        folder.mkdir(parents=True, exist_ok=True)
        for path, content in contents.items():
            path.write_bytes(content)
    except OSError as error:
        raise InputError(f"cannot write into {folder}: {files.reason(error)}.") from None
    return model, config
