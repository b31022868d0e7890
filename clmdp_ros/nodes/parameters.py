"""Reading a node's parameters, with a clear message for a wrong one."""

import math
from collections.abc import Collection
from typing import TypeVar

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.node import Node

from clmdp_ros.errors import InputError

Value = TypeVar("Value", bool, float, str)

_WANTED = {bool: "true or false", float: "a number of 0 or more", str: "text"}


def parameter(node: Node, name: str, default: Value, choices: Collection[str] = ()) -> Value:
    """Declare a parameter that is read once. A whole number will do for a float or for text."""
    descriptor = ParameterDescriptor(dynamic_typing=True, read_only=True)
    value = node.declare_parameter(name, default, descriptor).value
    kind = type(default)
    if type(value) is int and kind is not bool:
        value = kind(value)
    if type(value) is not kind or (isinstance(value, float) and not 0 <= value < math.inf):
        raise InputError(f"parameter {name}: is {value!r}. Give {_WANTED[kind]}")
    if choices and value not in choices:
        raise InputError(f"parameter {name}: is {value!r}. Give one of {', '.join(choices)}")
    return value
