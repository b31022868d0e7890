"""The messages of a ROS 1 or ROS 2 recording, compressed or not, read without ROS."""

from __future__ import annotations

import importlib
import re
import shutil
import sys
import tempfile
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

from clmdp_ros.errors import InputError
from clmdp_ros.files.text import quoted, why_no_file

_ZSTD = b"\x28\xb5\x2f\xfd"
_STARTS = {".mcap": b"\x89MCAP", ".db3": b"SQLite format 3", ".bag": b"#ROSBAG V", ".zstd": _ZSTD}
_PART = re.compile(r".*\.(mcap|db3)(\.zstd?)?", re.IGNORECASE)
_CURES = {
    ".mcap": "If the recorder was killed, save what it wrote with: mcap recover",
    ".db3": "If the recorder was killed, save what it wrote with sqlite3's .recover",
    ".bag": "If the recorder was killed, run ROS 1's: rosbag reindex",
    ".zstd": "Copy the compressed file again",
}


def is_bag(path: Path) -> bool:
    """By its name, or else by its first bytes."""
    return path.is_dir() or path.name == "metadata.yaml" or bool(_storage(path))


def read_messages(path: Path, types: Collection[str]) -> Iterator[tuple[str, Any]]:
    """The topic and content of each message of these types, from a bag's folder or its file."""
    if not path.exists():
        raise InputError(f"{path}: {why_no_file(path)}")
    for part in _parts(path.parent if path.name == "metadata.yaml" else path):
        storage = _storage(part)
        try:
            with tempfile.TemporaryDirectory() as scratch:
                plain = _unpacked(part, Path(scratch))
                storage = plain.suffix
                yield from (_ros1 if storage == ".bag" else _ros2)(plain, types)
        except ImportError:
            raise InputError(
                f"{path}: reading a bag needs: pip install 'clmdp_ros[bags]'"
            ) from None
        except OSError as error:
            raise InputError(f"{part}: cannot be read ({error.strerror or error})") from error
        except Exception as error:  # A damaged bag fails in any of the libraries under the reader.
            raise InputError(
                f"{part}: is not a whole recording ({quoted(str(error))}). "
                + _CURES.get(storage, "Is it the right file?")
            ) from error


def _parts(path: Path) -> list[Path]:
    """A folder's files in the order recorded. Its metadata, which a crash loses, is not needed."""
    if not path.is_dir():
        return [path]
    names = sorted((each.name for each in path.iterdir()), reverse=True)
    # A file that was unpacked in place is read once.
    parts = {re.sub(r"\.zstd?$", "", name): path / name for name in names if _PART.fullmatch(name)}
    if not parts:
        raise InputError(
            f"{path}: holds no .mcap or .db3 file. Name a bag's folder or file, or a CSV file"
        )
    numbered = {name: re.sub(r"\d+", lambda digits: digits[0].zfill(20), name) for name in parts}
    return [parts[name] for name in sorted(parts, key=numbered.__getitem__)]


def _storage(path: Path) -> str:
    """The suffix that a recording of its kind should have, or "" if it is none."""
    start = b""
    if path.is_file():
        try:
            with path.open("rb") as file:
                start = file.read(16)
        except OSError:
            pass
    found = (suffix for suffix, magic in _STARTS.items() if start.startswith(magic))
    return next(found, path.suffix.lower() if path.suffix.lower() in _STARTS else "")


def _unpacked(path: Path, scratch: Path) -> Path:
    """The recording, uncompressed, under a name that tells the reader its kind."""
    if _storage(path) == ".zstd":
        packed, path = path, scratch / "unpacked"
        with _zstd().open(packed) as source, path.open("wb") as target:
            shutil.copyfileobj(source, target)
    if path.suffix == _storage(path):
        return path
    link = scratch / f"recording{_storage(path)}"
    link.symlink_to(path.resolve())
    return link


def _zstd() -> Any:
    package = "compression" if sys.version_info >= (3, 14) else "backports"
    return importlib.import_module(f"{package}.zstd")


def _ros2(path: Path, types: Collection[str]) -> Iterator[tuple[str, Any]]:
    from rosbags.rosbag2 import Reader
    from rosbags.typesys import Stores, get_typestore

    # These types are the same in every release, and Humble's bags do not carry their definitions.
    store = get_typestore(Stores.ROS2_HUMBLE)
    with Reader(path) as reader:
        wanted = [each for each in reader.connections if each.msgtype in types]
        for connection, _, raw in reader.messages(wanted) if wanted else ():
            plain = _zstd().decompress(raw) if raw[:4] == _ZSTD else raw
            yield connection.topic, store.deserialize_cdr(plain, connection.msgtype)


def _ros1(path: Path, types: Collection[str]) -> Iterator[tuple[str, Any]]:
    from rosbags.rosbag1 import Reader
    from rosbags.typesys import Stores, get_types_from_msg, get_typestore

    store = get_typestore(Stores.EMPTY)
    with Reader(path) as reader:
        wanted = [each for each in reader.connections if each.msgtype in types]
        for connection in wanted:
            store.register(get_types_from_msg(connection.msgdef.data, connection.msgtype))
        for connection, _, raw in reader.messages(wanted) if wanted else ():
            yield connection.topic, store.deserialize_ros1(raw, connection.msgtype)
