"""Keeps the Spanish catalogues in step with the source.

python -m scripts.translations          prints what is missing, ready to paste into a catalogue
python -m scripts.translations --prune  removes entries that no source uses, or that another catalogue has
"""

import ast
import io
import os
import sys
from collections.abc import Iterator
from pathlib import Path

import django
from babel.messages import Catalog, pofile
from babel.messages.extract import extract
from django.apps import apps
from django.utils.translation.template import templatize

ROOT = Path(__file__).resolve().parents[1]
Key = tuple[str | None, str | tuple[str, ...]]  # context, and the message or its singular and plural


def _in_python(code: str) -> Iterator[Key]:
    for node in ast.walk(ast.parse(code)):
        if isinstance(node, ast.Call) and isinstance(node.func, ast.Name):
            words = [str(argument.value) for argument in node.args if isinstance(argument, ast.Constant)]
            match node.func.id.removesuffix("_lazy"), words:
                case "_" | "gettext" | "Text", [message]:
                    yield None, message
                case "pgettext", [context, message]:
                    yield context, message
                case "ngettext", [singular, plural, *_]:
                    yield None, (singular, plural)


def _in_template(source: str) -> Iterator[Key]:
    code = "\n".join(line.strip() for line in templatize(source).splitlines())
    return ((context, message) for _, message, _, context in extract("python", io.BytesIO(code.encode())))


def _in_api_reference() -> Iterator[Key]:
    """Its sentences are docstrings, or are put together when the routes are declared."""
    if not apps.ready:
        os.environ["DJANGO_SETTINGS_MODULE"] = "tests.settings"  # which make no data folder here
        django.setup()
    from portal.api import reference

    return ((reference.CONTEXT, sentence) for sentence in reference.sentences())


def used() -> dict[Key, Path]:
    found = dict.fromkeys(_in_api_reference(), Path("portal/api/areas"))
    for folder in ("market", "settlement", "portal", "templates"):
        pattern, read = ("*.*", _in_template) if folder == "templates" else ("*.py", _in_python)
        for path in sorted((ROOT / folder).rglob(pattern)):
            for key in read(path.read_text()):
                found.setdefault(key, path.relative_to(ROOT))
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
