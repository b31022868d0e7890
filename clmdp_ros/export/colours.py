"""The colours of zones, contexts and routes: red, green and blue, from 0 to 1."""

Colour = tuple[float, float, float]

NEUTRAL: Colour = (0.55, 0.58, 0.62)

_ZONES = ("56b4e9", "e69f00", "cc79a7", "009e73", "b5a800", "d55e00")
_CONTEXTS = ("0072b2", "d55e00", "4d2d04", "009e73", "882255", "997700")
_STAGES = ("117733", "aa3377", "332288", "ee7733", "0099bb", "999933")


def zone_colour(index: int) -> Colour:
    return _pick(_ZONES, index)


def context_colour(index: int) -> Colour:
    return _pick(_CONTEXTS, index)


def stage_colour(index: int) -> Colour:
    return _pick(_STAGES, index)


def _pick(palette: tuple[str, ...], index: int) -> Colour:
    red, green, blue = bytes.fromhex(palette[index % len(palette)])
    return red / 255, green / 255, blue / 255
