"""Writes results so that no input is overwritten and no half-written file is left."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from packwarden.errors import BadInput

PLOT_SUFFIXES = (".png", ".svg", ".pdf", ".jpg", ".jpeg")


def check_outputs(
    out: Path | None, plot: Path | None, inputs: Iterable[Path], out_flag: str = "--out"
) -> None:
    """Refuse, before any work is done, outputs that cannot be written or would destroy something."""
    taken = list(inputs)
    for flag, path in ((out_flag, out), ("--plot", plot)):
        if path is None:
            continue
        if any(_same_file(path, other) for other in taken):
            raise BadInput(
                f"{path}: {flag} would overwrite a file that this command uses; choose another name"
            )
        if path.is_dir():
            raise BadInput(f"{path}: {flag} needs a file name, and this is a folder")
        if not path.parent.is_dir():
            raise BadInput(f"{path}: there is no folder {path.parent}")
        taken.append(path)
    if plot and plot.suffix.lower() not in PLOT_SUFFIXES:
        raise BadInput(f"{plot}: a plot's name must end in one of {', '.join(PLOT_SUFFIXES)}")


def _same_file(one: Path, other: Path) -> bool:
    return one.samefile(other) if one.exists() and other.exists() else one.resolve() == other.resolve()


@contextmanager
def replacing(path: Path) -> Iterator[TextIO]:
    """A text file that takes the place of `path` only once it is complete."""
    if path.exists() and not path.is_file():  # a pipe, or /dev/null
        with path.open("w", encoding="utf-8") as file:
            yield file
        return
    target = path.resolve()
    draft = target.with_name(f".{target.name}.{os.getpid()}.part")
    try:
        with draft.open("w", encoding="utf-8", newline="\n") as file:
            yield file
        draft.replace(target)
    except PermissionError as error:
        raise BadInput(f"{path}: {error.strerror}") from None
    finally:
        draft.unlink(missing_ok=True)


def number(value: float | None) -> str:
    """A CSV field: nothing lost that a tester can measure, and none of a float's noise."""
    return "" if value is None else f"{value:.10g}"


def seconds(value: float) -> str:
    return f"{value:.6f}".rstrip("0").removesuffix(".")
