"""The pixels of a map image, whatever format and depth it was saved in."""

import io
import re
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from PIL import Image

from clmdp_ros.arrays import IntArray
from clmdp_ros.errors import InputError
from clmdp_ros.files.text import read_bytes

MAX_PIXELS = 64_000_000
MAX_IMAGE_BYTES = 400_000_000

_FORMATS = ("PNG", "BMP", "PPM", "JPEG", "TIFF", "GIF")
_NETPBM_HEADER = re.compile(rb"P([2356])" + rb"(?:\s|#[^\r\n]*[\r\n])+(\d{1,9})" * 3)
_NETPBM_HEADER_END = re.compile(rb"(#[^\r\n]*)?\s")


@dataclass(frozen=True, eq=False)
class Pixels:
    """Levels from 0 to 255, with the bottom row of the image first.

    colour: (rows, columns, 1 or 3).
    alpha: (rows, columns), 255 where opaque.
    """

    colour: IntArray
    alpha: IntArray

    def grey(self) -> IntArray:
        """Rec. 601 brightness, rounded to 16 bits and then cut to 8, as in Nav2's image library."""
        if self.colour.shape[2] == 1:
            return self.colour[:, :, 0]
        thousandths = np.full(self.alpha.shape, 500, dtype=np.uint32)
        for channel, weight in enumerate((299, 587, 114)):
            thousandths += self.colour[:, :, channel].astype(np.uint32) * (weight * 257)
        return (thousandths // (1000 * 257)).astype(np.uint8)


def read_pixels(path: Path) -> Pixels:
    content = read_bytes(path, MAX_IMAGE_BYTES)
    # Pillow reads ASCII and odd-depth PGM only from 9.2 on, and Ubuntu 22.04 has 9.0.
    header = _NETPBM_HEADER.match(content)
    colour, alpha = (_read_netpbm(path, header), None) if header else _read_other(path, content)
    if alpha is None:
        alpha = np.broadcast_to(np.uint8(255), colour.shape[:2])
    return Pixels(np.atleast_3d(colour)[::-1], alpha[::-1])


def _read_netpbm(path: Path, header: re.Match[bytes]) -> IntArray:
    kind, width, height, white = map(int, header.groups())
    _check_size(path, width, height)
    end = _NETPBM_HEADER_END.match(header.string, header.end())
    if not end or not 0 < white < 65536:
        raise _damaged(path, "its header is broken")
    body = header.string[end.end() :]
    count = width * height * (1 if kind in (2, 5) else 3)
    levels: IntArray
    if kind in (2, 3):
        body = re.sub(rb"#[^\r\n]*", b"", body).strip()
        if re.search(rb"[^\d\s]|\d{10}", body):
            raise _damaged(path, "it holds something other than grey levels")
        levels = np.fromstring(body, dtype=np.uint32, sep=" ")
    else:
        sample = np.dtype(">u2" if white > 255 else "u1")
        if (
            end.group().endswith(b"\r")
            and body[:1] == b"\n"
            and len(body) > count * sample.itemsize
        ):
            body = body[1:]
        levels = np.frombuffer(body, sample, count=min(count, len(body) // sample.itemsize))
    if len(levels) < count:
        raise _damaged(path, f"it holds {len(levels):,} of {count:,} values")
    if levels.max() > white:
        raise _damaged(path, f"it holds levels above its own maximum of {white}")
    return _to_8_bits(levels[:count], white).reshape(height, width, -1)


def _read_other(path: Path, content: bytes) -> tuple[IntArray, IntArray | None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            image = Image.open(io.BytesIO(content), formats=_FORMATS)
            _check_size(path, *image.size)
            image.load()
            return _colour_and_alpha(image)
    except InputError:
        raise
    except Image.DecompressionBombError:
        raise _too_large(path) from None
    except Image.UnidentifiedImageError:
        raise _damaged(path, "it does not start as an image does") from None
    except Exception as error:  # Pillow's decoders raise many kinds of error on damaged files.
        raise _damaged(path, str(error)) from None


def _colour_and_alpha(image: Image.Image) -> tuple[IntArray, IntArray | None]:
    if image.mode.startswith("I"):
        levels = np.asarray(image).clip(0, 65535)
        opaque = levels != image.info.get("transparency", -1)
        return _to_8_bits(levels, 65535), opaque * np.uint8(255)
    if image.mode in ("1", "L") and "transparency" not in image.info:
        return np.asarray(image.convert("L")), None
    rgba = np.asarray(image.convert("RGBA"))
    return rgba[:, :, :3], rgba[:, :, 3]


def _to_8_bits(levels: IntArray, white: int) -> IntArray:
    """16 bits are cut, as in Nav2. Any other depth is rounded to the nearest level."""
    exact = np.arange(white + 1) * 255 / white
    return (exact if white == 65535 else np.rint(exact)).astype(np.uint8)[levels]


def _check_size(path: Path, width: int, height: int) -> None:
    if width * height > MAX_PIXELS:
        raise _too_large(path)
    if width * height == 0:
        raise _damaged(path, "it has no pixels")


def _too_large(path: Path) -> InputError:
    return InputError(
        f"{path}: has more than the limit of {MAX_PIXELS:,} pixels. "
        "Crop the map, or save it at a coarser resolution"
    )


def _damaged(path: Path, cause: str) -> InputError:
    return InputError(
        f"{path}: the image is truncated or damaged ({cause}). Save it again as PGM, PNG or BMP"
    )
