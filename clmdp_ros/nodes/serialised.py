"""A service's response that is given as bytes. rclpy can send those only on topics.

It copies a message into C field by field, which takes 10 microseconds for each pose of a path.
"""

import ctypes
from collections.abc import Callable
from typing import Any

from rclpy.impl.implementation_singleton import rclpy_implementation


class _Bytes(ctypes.Structure):
    """rmw_serialized_message_t. Reading it needs no allocator."""

    _fields_ = (
        ("buffer", ctypes.c_char_p),
        ("length", ctypes.c_size_t),
        ("capacity", ctypes.c_size_t),
        ("allocator", ctypes.c_void_p * 5),
    )


_ADDRESS, _OBJECT = ctypes.c_void_p, ctypes.py_object
# Through rclpy's own module, so that it is the middleware which that has loaded.
_deserialise = ctypes.PYFUNCTYPE(ctypes.c_int, ctypes.POINTER(_Bytes), _ADDRESS, _ADDRESS)(
    ("rmw_deserialize", ctypes.PyDLL(rclpy_implementation.__file__))
)
_pack = ctypes.PYFUNCTYPE(_OBJECT, _ADDRESS, _ADDRESS, _ADDRESS)(
    ("PyCapsule_New", ctypes.pythonapi)
)
_unpack = ctypes.PYFUNCTYPE(_ADDRESS, _OBJECT, _ADDRESS)(("PyCapsule_GetPointer", ctypes.pythonapi))


@ctypes.PYFUNCTYPE(ctypes.c_bool, _OBJECT, _ADDRESS)
def _fill(message: Any, target: int) -> bool:
    given = _Bytes(message.cdr, len(message.cdr), len(message.cdr))
    return bool(_deserialise(given, _unpack(type(message)._TYPE_SUPPORT, None), target) == 0)


def serialised_kind(kind: type, **readable: object) -> Callable[[bytes], Any]:
    """A subclass of a message type, made from what `serialize_message` would give for it.

    Of its fields, only those given here can be read.
    """

    def initialise(message: Any, cdr: bytes) -> None:
        message.cdr = cdr

    # rclpy looks this function up on the message's class.
    members = {"__init__": initialise, "_CONVERT_FROM_PY": _pack(_fill, None, None)}
    return type(kind.__name__, (kind,), members | readable)
