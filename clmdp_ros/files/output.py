"""Writing files so that a failure or an interrupt leaves earlier output whole."""

import os
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from clmdp_ros.errors import InputError

_drafts: ContextVar[dict[Path, Path]] = ContextVar("draft_of_target")


def require_writable(path: str | Path) -> None:
    """Fail now as writing the file would fail later. Nothing is left on the disk."""
    with _explaining_failure(path):
        folder = next(parent for parent in _target(path).parents if parent.exists())
        tempfile.TemporaryFile(dir=folder).close()


def atomic_write(path: str | Path, content: str | bytes) -> None:
    """Replace the file in one step. Text is written as UTF-8."""
    with atomic_path(path) as draft:
        draft.write_bytes(content.encode() if isinstance(content, str) else content)


@contextmanager
def atomic_path(path: str | Path) -> Iterator[Path]:
    """Yield a draft with the same suffix, which replaces `path` if the block succeeds."""
    with all_or_nothing(), _explaining_failure(path):
        target = _target(path)
        target.parent.mkdir(parents=True, exist_ok=True)
        fresh = target.with_name(f".draft-{uuid.uuid4().hex}{Path(path).suffix}")
        draft = _drafts.get().setdefault(target, fresh)
        yield draft
        with draft.open("rb") as written:
            os.fsync(written.fileno())


@contextmanager
def all_or_nothing() -> Iterator[None]:
    """Hold back every atomic write of the block until the whole block has succeeded."""
    if _drafts.get(None) is not None:
        yield
        return
    drafts: dict[Path, Path] = {}
    token = _drafts.set(drafts)
    try:
        yield
        try:
            _publish(drafts)
        except KeyboardInterrupt:
            _publish({target: draft for target, draft in drafts.items() if draft.exists()})
            raise
    finally:
        _drafts.reset(token)
        for draft in drafts.values():
            with suppress(OSError):
                draft.unlink()


def _target(path: str | Path) -> Path:
    target = Path(os.path.realpath(path))
    if target.exists() and not target.is_file():
        raise InputError(f"{path}: is a folder or a device. Name an ordinary file")
    return target


def _publish(drafts: dict[Path, Path]) -> None:
    for target, draft in drafts.items():
        with _explaining_failure(target):
            draft.replace(target)


@contextmanager
def _explaining_failure(path: str | Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        in_the_way = isinstance(error, FileExistsError | NotADirectoryError)
        cause = "a file stands where its folder should be" if in_the_way else error.strerror
        raise InputError(
            f"{path}: cannot be written ({cause or error}). Choose another place for the output"
        ) from error
