import os
import shlex
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

from typer import Argument

from varcli.errors import InputError
from varcli.phrases import listing, visible

PORTFOLIO = "portfolio.yaml"
PRICES = "us_stocks.csv"


def init(folder: Annotated[Path, Argument(metavar="FOLDER", help="Where to write.")] = Path()) -> None:
    """Write a commented portfolio.yaml and its prices. Never overwrites.

    \b
    Example:
      varcli init demo && varcli report demo/portfolio.yaml
    """
    samples = _samples()
    contents = {
        folder / PORTFOLIO: (samples / "configs" / PORTFOLIO).read_bytes().replace(b"../sample_data/", b""),
        folder / PRICES: (samples / "sample_data" / PRICES).read_bytes(),
    }
    if taken := [str(path) for path in contents if os.path.lexists(path)]:
        raise InputError(f"{listing(taken)} would be overwritten, so nothing was written. Name another folder.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        _create_all(contents)
    except OSError as error:
        raise InputError(f"cannot write in {folder}: {error.strerror}.") from None
    print(visible(f"Wrote {listing([str(path) for path in contents])}."))
    print(visible(f"Next: varcli report {shlex.quote(str(folder / PORTFOLIO))}"))


def _create_all(contents: dict[Path, bytes]) -> None:
    """All or none: half a price file would pass for a whole one, and would block the next try."""
    created = []
    try:
        for path, content in contents.items():
            with path.open("xb") as stream:
                created.append(path)
                stream.write(content)
    except BaseException:
        for path in created:
            path.unlink(missing_ok=True)
        raise


def _samples() -> Path:
    """A clone has the samples at its top; a wheel carries copies in a package of their own."""
    clone = Path(__file__).resolve().parents[2]
    packaged = find_spec("varcli_starter")
    if (clone / "configs" / PORTFOLIO).exists() or packaged is None:
        return clone
    return Path(next(iter(packaged.submodule_search_locations or [])))
