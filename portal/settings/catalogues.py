"""Compiles the catalogues, so that neither gettext nor a build step is needed."""

import hashlib
import os
import tempfile
from pathlib import Path


def compiled_locale(sources: Path) -> Path:
    """A folder for LOCALE_PATHS that holds the `.po` files under `sources` as one catalogue for each language."""
    files = sorted(sources.glob("*/*.po"))
    version = hashlib.sha256(b"".join(path.read_bytes() for path in files)).hexdigest()[:16]
    cache = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "demanda-activa"
    for folder in (sources / "compiled" / version, cache / version):
        try:
            return _compile(files, folder)
        except OSError:  # installed somewhere read-only
            continue
    return _compile(files, Path(tempfile.mkdtemp(prefix="demanda-locale-")))


def _compile(files: list[Path], folder: Path) -> Path:
    for language in {path.parent.name for path in files}:
        target = folder / language / "LC_MESSAGES" / "django.mo"
        if not target.exists():
            _write([path for path in files if path.parent.name == language], language, target)
    return folder


def _write(files: list[Path], language: str, target: Path) -> None:
    from babel.messages import Catalog, mofile, pofile

    whole = Catalog(locale=language, fuzzy=False)
    for path in files:
        with path.open("rb") as source:
            for message in pofile.read_po(source, locale=language, abort_invalid=True):
                if message.id:
                    whole.add(message.id, message.string, context=message.context)
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_suffix(f".{os.getpid()}.mo")
    with draft.open("wb") as output:
        mofile.write_mo(output, whole)
    draft.replace(target)
