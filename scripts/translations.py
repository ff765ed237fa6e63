"""Keeps the Spanish catalogues in step with the source.

python -m scripts.translations          prints what is missing, ready to paste into a catalogue
python -m scripts.translations --prune  removes entries that no source uses, or that another catalogue has
"""

import io
import sys
from collections.abc import Iterator
from pathlib import Path

from babel.messages import Catalog, pofile
from babel.messages.extract import DEFAULT_KEYWORDS, extract
from django.utils.translation.template import templatize

ROOT = Path(__file__).resolve().parents[1]
KEYWORDS = {
    **DEFAULT_KEYWORDS,
    "Text": None,
    "gettext_lazy": None,
    "ngettext_lazy": (1, 2),
    "pgettext_lazy": ((1, "c"), 2),
}
Key = tuple[str | None, str | tuple[str, ...]]  # context, and the message or its singular and plural


def _sources() -> Iterator[tuple[Path, str]]:
    for package in ("market", "settlement", "portal"):
        for path in sorted((ROOT / package).rglob("*.py")):
            if "migrations" not in path.parts:
                yield path, path.read_text()
    for path in sorted((ROOT / "templates").rglob("*.*")):
        yield path, "\n".join(line.strip() for line in templatize(path.read_text()).splitlines())


def used() -> dict[Key, Path]:
    found: dict[Key, Path] = {}
    for path, code in _sources():
        for _, message, _, context in extract("python", io.BytesIO(code.encode()), KEYWORDS):
            found.setdefault((context, message), path.relative_to(ROOT))
    return found


def catalogues() -> dict[Path, Catalog]:
    paths = sorted((ROOT / "locale" / "es").glob("*.po"))
    return {path: pofile.read_po(io.BytesIO(path.read_bytes()), locale="es", abort_invalid=True) for path in paths}


def translated() -> dict[Key, str | tuple[str, ...]]:
    messages = (message for catalogue in catalogues().values() for message in catalogue)
    return {(m.context, m.id): m.string for m in messages if m.id and m.string and all(m.string)}  # type: ignore[misc]


def missing() -> dict[Key, Path]:
    known = translated()
    return {key: path for key, path in used().items() if key not in known}


def _written(catalogue: Catalog) -> bytes:
    output = io.BytesIO()
    pofile.write_po(output, catalogue, width=0, omit_header=True, no_location=True, ignore_obsolete=True)
    return b"".join(line for line in output.getvalue().splitlines(True) if not line.startswith(b"#,"))


def prune() -> None:
    wanted = set(used())
    for path, catalogue in catalogues().items():
        for message in list(catalogue):
            key = (message.context, message.id)
            if key in wanted:
                wanted.remove(key)
            elif message.id:
                catalogue.delete(message.id, message.context)
        path.write_bytes(_written(catalogue).rstrip() + b"\n")


def main() -> None:
    if "--prune" in sys.argv:
        return prune()
    by_file: dict[Path, Catalog] = {}
    for (context, message), path in missing().items():
        by_file.setdefault(path, Catalog(locale="es")).add(message, context=context)
    for path, catalogue in by_file.items():
        print(f"# {path}\n{_written(catalogue).decode()}")
    return None


if __name__ == "__main__":
    main()
