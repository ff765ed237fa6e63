"""Compiles the Spanish catalogues, so that neither gettext nor a build step is needed."""

import hashlib
import os
import tempfile
from pathlib import Path


def compiled_locale(sources: Path) -> Path:
    """A folder for LOCALE_PATHS that holds every `.po` under `sources` as one catalogue."""
    files = sorted(sources.glob("es/*.po"))
    version = hashlib.sha256(b"".join(path.read_bytes() for path in files)).hexdigest()[:16]
    cache = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "demanda-activa"
    for folder in (sources / "compiled" / version, cache / version):
        try:
            return _compile(files, folder)
        except OSError:  # installed somewhere read-only
            continue
    return _compile(files, Path(tempfile.mkdtemp(prefix="demanda-locale-")))


def _compile(files: list[Path], folder: Path) -> Path:
    target = folder / "es" / "LC_MESSAGES" / "django.mo"
    if target.exists():
        return folder

    from babel.messages import Catalog, mofile, pofile

    whole = Catalog(locale="es", fuzzy=False)
    for path in files:
        with path.open("rb") as source:
            for message in pofile.read_po(source, locale="es", abort_invalid=True):
                if message.id:
                    whole.add(message.id, message.string, context=message.context)
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_suffix(f".{os.getpid()}.mo")
    with draft.open("wb") as output:
        mofile.write_mo(output, whole)
    draft.replace(target)
    return folder
