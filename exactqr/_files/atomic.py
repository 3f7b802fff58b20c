"""Write files so that none is ever seen half-written."""

import os
import secrets
import shutil
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from exactqr._errors import InputError


def store(contents: Mapping[Path, bytes], *, make_folders: bool = False) -> None:
    """Write each file beside its place, and move them there only when all are whole."""
    drafts: dict[Path, Path] = {}
    try:
        for path, data in contents.items():
            # A link is written through, as `open` would do it.
            target = Path(os.path.realpath(path))
            if target.exists() and not target.is_file():
                raise OSError("it is no regular file")
            if make_folders:
                target.parent.mkdir(parents=True, exist_ok=True)
            draft = target.with_name(f".exactqr-{secrets.token_hex(8)}.part")
            drafts[draft] = target
            with draft.open("xb") as stream:
                stream.write(data)
                stream.flush()
                os.fsync(stream.fileno())
            if target.exists():
                shutil.copymode(target, draft)
        for draft, path in drafts.items():
            draft.replace(path)
    except (OSError, ValueError) as error:
        reason = (getattr(error, "strerror", None) or str(error)).lower()
        raise InputError(f"Cannot write {path}: {reason}. Choose another place.") from None
    finally:
        for draft in drafts:
            with suppress(OSError, ValueError):
                draft.unlink()
