import os
import secrets
from contextlib import suppress
from pathlib import Path


def stored_secret(path: Path) -> str:
    """The key in `path`, made on first use. Processes that start together all get the same one."""
    if not path.exists():
        draft = path.with_suffix(f".{os.getpid()}")
        draft.touch(mode=0o600)
        draft.write_text(secrets.token_urlsafe(64))
        with suppress(FileExistsError):
            os.link(draft, path)
        draft.unlink()
    return path.read_text().strip()
