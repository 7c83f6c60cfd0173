"""Finds the firmware, boards, cells and scenarios that come with Packwarden."""

from difflib import get_close_matches
from pathlib import Path

from packwarden.errors import BadInput

_HERE = Path(__file__).resolve().parent
# A wheel carries them inside the package; a checkout has them at its top.
ROOT = _HERE / "bundled" if (_HERE / "bundled").is_dir() else _HERE.parents[1]
FIRMWARE = ROOT / "firmware"


def names(kind: str) -> list[str]:
    """The shipped names of a kind: "board", "cell" or "scenario"."""
    return sorted(path.stem for path in (ROOT / f"{kind}s").glob("*.toml"))


def find(kind: str, name: str | Path, beside: Path | None = None) -> Path:
    """Resolve a shipped name or a path. A name inside a file is first looked for beside that file."""
    name = str(name)
    if name in names(kind):
        return ROOT / f"{kind}s" / f"{name}.toml"
    folders = [Path()] if beside is None else [beside.parent, beside.parent.parent / f"{kind}s", Path()]
    for folder in [*folders, Path(f"{kind}s")]:
        for path in (folder / name, folder / f"{name}.toml"):
            try:
                if path.is_file():
                    return path
            except OSError:
                continue
    if close := get_close_matches(Path(name).stem, names(kind), n=1):
        hint = f'did you mean "{close[0]}"?'
    else:
        hint = f"the shipped ones are {', '.join(names(kind))}"
    raise BadInput(f'"{name}" is neither a {kind} file nor a shipped {kind}; {hint}')
