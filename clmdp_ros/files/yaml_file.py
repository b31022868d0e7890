"""YAML read against what each key should hold, with errors that name the file, line and key.

Scalars stay text until they are asked for as something else. So `no` and `12` are good names,
and `5e-2` and "0.05" are good numbers, whatever YAML's own typing would make of them.
"""

from __future__ import annotations

import math
import os
import re
import unicodedata
import warnings
from collections.abc import Collection
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import yaml

from clmdp_ros.errors import InputError, InputWarning
from clmdp_ros.files.text import (
    UNDECODED,
    closest,
    folded,
    is_percentage,
    parse_number,
    parse_share,
    quoted,
    read_text,
    tidied,
    why_no_file,
)

MAX_YAML_BYTES = 2_000_000
MAX_YAML_DEPTH = 20
MAX_YAML_VALUES = 200_000

_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_FLAGS = dict.fromkeys(("true", "yes", "y", "on", "1"), True) | dict.fromkeys(
    ("false", "no", "n", "off", "0"), False
)
_DECIMAL_POINT = "Write decimals with a point: inside brackets a comma separates values"


def read_yaml(path: Path) -> Field:
    """The whole file, as a field with no key."""
    return parse_yaml(read_text(path, MAX_YAML_BYTES), path)


def parse_yaml(text: str, source: str | Path) -> Field:
    """YAML or JSON text, which messages call by the name of its `source`."""
    path = Path(source)
    if len(text) > MAX_YAML_BYTES:
        raise InputError(f"{path}: is longer than the limit of {MAX_YAML_BYTES / 1e6:g} MB")
    text = tidied(text)
    try:
        _check_size(path, text)
        documents = [Field(path, "", node) for node in yaml.compose_all(text, _LOADER)]
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(path, text, error) from None
    except (yaml.YAMLError, UnicodeError):
        raise InputError(f"{path}: holds control characters. Save it as plain text") from None
    documents = [document for document in documents if not document.is_empty]
    if not documents:
        raise InputError(
            f"{path}: is empty" + (". Is it the right file?" if path == source else "")
        )
    if len(documents) > 1:
        raise documents[1].error("holds a second document. Remove the line '---' between them")
    return documents[0]


def _syntax_error(path: Path, text: str, error: yaml.MarkedYAMLError) -> InputError:
    line = error.problem_mark.line if error.problem_mark else 0
    begun = error.context_mark.line if error.context_mark else line
    if not "".join(text.split("\n")[line:]).strip():  # The file ends with something left open.
        line = begun
    written = "".join(text.split("\n")[line : line + 1])
    cure = f"Check the brackets, quotes, colons and indentation from line {begun + 1} on"
    if written.lstrip().startswith("```"):
        cure = "Remove the lines of backticks"
    elif re.search(r"^\s*//", text, re.MULTILINE):
        cure = "Start a comment with #, not //"
    elif "\t" in written:
        cure = "Replace the tabs with spaces"
    elif "\\" in written and '"' in written:
        cure = "Write a path with backslashes in single quotes"
    return InputError(
        f"{path}, line {line + 1}: {quoted(written)} is not valid YAML ({error.problem}). {cure}"
    )


def _check_size(path: Path, text: str) -> None:
    """Measure the document as if its aliases were written out, without writing them out."""
    count = 0.0
    size_of: dict[str | None, float] = {}
    unclosed: list[tuple[str | None, float]] = []
    for event in yaml.parse(text, _LOADER):
        if isinstance(event, yaml.CollectionStartEvent):
            unclosed.append((event.anchor, count))
            size_of[event.anchor] = math.inf  # An alias inside its own anchor never ends.
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, count_before = unclosed.pop()
            size_of[anchor] = count - count_before
        if isinstance(event, yaml.NodeEvent):
            count += size_of.get(event.anchor, 1) if isinstance(event, yaml.AliasEvent) else 1
        if len(unclosed) > MAX_YAML_DEPTH:
            raise InputError(
                f"{path}: is nested deeper than the limit of {MAX_YAML_DEPTH} levels. "
                "Check the brackets"
            )
        if count > MAX_YAML_VALUES:
            raise InputError(
                f"{path}: holds more than the limit of {MAX_YAML_VALUES:,} values, aliases "
                "included. Use fewer aliases, and a mask for an intricate zone"
            )


@dataclass(frozen=True)
class Field:
    """A value in a YAML file. `key` is the way to it, such as "task[1].at"."""

    path: Path
    key: str
    node: yaml.Node

    def error(self, message: str) -> InputError:
        return InputError(self._located(message))

    def warn(self, message: str) -> None:
        warnings.warn(self._located(message), InputWarning, stacklevel=2)

    def _located(self, message: str) -> str:
        if not self.key:
            return f"{self.path}: {message}"
        return f"{self.path}, line {self.node.start_mark.line + 1}: {self.key}: {message}"

    @property
    def is_list(self) -> bool:
        return isinstance(self.node, yaml.SequenceNode)

    @property
    def is_mapping(self) -> bool:
        return isinstance(self.node, yaml.MappingNode)

    @property
    def is_flag(self) -> bool:
        return folded(self.text()) in _FLAGS

    @property
    def is_empty(self) -> bool:
        """Whether nothing, or YAML's null, stands here."""
        plain = isinstance(self.node, yaml.ScalarNode) and not self.node.style
        return plain and self.node.value.lower() in ("", "~", "null")

    def text(self) -> str:
        if not isinstance(self.node, yaml.ScalarNode):
            raise self.error("needs a single value, not a list or a mapping")
        text: str = self.node.value.strip()
        if not text:
            raise self.error("has no value. Give it one")
        if UNDECODED in text:
            raise self.error(f"{quoted(text)} is not valid UTF-8. Save the file as UTF-8")
        if any(unicodedata.category(letter) in ("Cc", "Cs") for letter in text):
            raise self.error(f"{quoted(text)} holds a line break or a control character. Remove it")
        return text

    def number(self, least: float = -math.inf, most: float = math.inf) -> float:
        text = self.text()
        try:
            number = parse_number(text)
        except ValueError as error:
            raise self.error(str(error)) from None
        if not least <= number <= most:
            allowed = f"from {least:g} to {most:g}" if most < math.inf else f"of {least:g} or more"
            fault = "negative" if number < 0 <= least else "out of range"
            raise self.error(f"{number:g} is {fault}. Give a number {allowed}")
        return number

    def share(self, most: float = math.inf) -> float:
        """A share, written as 25% or 0.25."""
        text = self.text()
        try:
            share = parse_share(text, most)
        except ValueError as error:
            raise self.error(str(error)) from None
        if share > 1 and not is_percentage(text):
            self.warn(f"{text} is read as {share:.0%}. Write a percentage, such as 25%, to be sure")
        return share

    def numbers(self, form: str, *lengths: int) -> list[float]:
        """A list of one of the given lengths. `form` shows it to the user, as in "[x, y]"."""
        items = self.items() if self.is_list else []
        if _has_decimal_commas([item.node for item in items]):
            raise self.error(f"needs the form {form}. {_DECIMAL_POINT}")
        if len(items) not in lengths:
            raise self.error(f"needs the form {form}")
        return [item.number() for item in items]

    def flag(self) -> bool:
        if not self.is_flag:
            raise self.error(f"{quoted(self.text())} is neither true nor false. Write one of them")
        return _FLAGS[folded(self.text())]

    def choice(self, choices: Collection[str], kind: str) -> str:
        """The one of `choices` that is written here, in any letter case."""
        text = self.text()
        for choice in choices:
            if folded(choice) == folded(text):
                return choice
        meant = closest(text, choices)
        cure = f"Choose from {', '.join(choices)}" if choices else f"Define the {kind} first"
        raise self.error(
            f"unknown {kind} {quoted(text)}. " + (f"Did you mean {meant!r}?" if meant else cure)
        )

    def file(self) -> Path:
        """An existing file, named relative to this one."""
        if found := self.named_file():
            return found
        path = self.path.parent / _portable(self.text())
        raise self.error(f"{path}: {why_no_file(path)}")

    def named_file(self, name: str | None = None) -> Path | None:
        """The file of this name, or of the one that stands here, if there is one."""
        written = self.text() if name is None else name
        forms = (unicodedata.normalize(form, _portable(written)) for form in ("NFC", "NFD"))
        return next(filter(os.path.isfile, (self.path.parent / n for n in (written, *forms))), None)

    def items(self) -> list[Field]:
        if self.is_empty:
            return []
        if not self.is_list:
            raise self.error("needs a list: [a, b], or one line for each item, starting with '- '")
        return [
            Field(self.path, f"{self.key}[{index}]", node)
            for index, node in enumerate(self.node.value)
        ]

    def one_or_more(self) -> list[Field]:
        """A list's items, or the one value that stands in its place."""
        return self.items() if self.is_list or self.is_empty else [self]

    def unquoted(self) -> Field:
        """The list that stands here in quotes, as ROS parameters hold one. Otherwise this."""
        if not isinstance(self.node, yaml.ScalarNode) or not self.node.style:
            return self
        try:
            lines_above = "\n" * self.node.start_mark.line
            inner = parse_yaml(lines_above + (self.node.value.strip() or "[]"), self.path)
        except InputError:
            raise self.error("needs a list between the quotes. Check the brackets") from None
        return Field(self.path, self.key, inner.node)

    def pairs(self) -> list[tuple[Field, Field]]:
        """A mapping's keys and values. Keys that differ only in letter case count as doubled."""
        if self.is_empty:
            return []
        if not isinstance(self.node, yaml.MappingNode):
            raise self.error("needs entries of the form 'key: value', with a space after the colon")
        pairs: dict[str, tuple[Field, Field]] = {}
        for key_node, node in self.node.value:
            name = Field(self.path, self.key or "a key", key_node).text()
            key = Field(self.path, f"{self.key}.{name}" if self.key else name, key_node)
            value = Field(self.path, key.key, node)
            if name.rstrip("% ").isdigit() and node.value == "" and self.node.flow_style:
                raise self.error(f"{name} stands alone. {_DECIMAL_POINT}")
            if name.endswith(")") and node.value == "" and self.node.flow_style:
                raise self.error("has round brackets. Write a point as [x, y]")
            if ":" in name and node.value == "" and self.node.flow_style:
                raise self.error(f"{quoted(name)} needs a space after the colon")
            if folded(name) in pairs:
                first = pairs[folded(name)][0].node.start_mark.line + 1
                raise key.error(f"is given twice, first on line {first}. Remove or rename one")
            pairs[folded(name)] = key, value
        if "<<" in pairs:
            merged = pairs.pop("<<")[1]
            for source in merged.items() if merged.is_list else [merged]:
                for key, value in source.pairs():
                    pairs.setdefault(folded(key.text()), (key, value))
        return list(pairs.values())

    def fields(self, required: Collection[str], optional: Collection[str] = ()) -> dict[str, Field]:
        """A mapping's values, by the keys as they are spelt here."""
        fields = {key.choice((*required, *optional), "key"): value for key, value in self.pairs()}
        for key in required:
            if key not in fields:
                raise self.error(f"the key {key!r} is missing. Add it")
        return fields


def _portable(path: str) -> str:
    return os.path.expanduser(path.replace("\\", "/"))


def _has_decimal_commas(nodes: list[yaml.Node]) -> bool:
    """Whether the spacing reads as in [2,5, 3]: some commas between digits, others not."""
    gaps = [(b.start_mark.index - a.end_mark.index, a.value, b.value) for a, b in pairwise(nodes)]
    return any(gap > 1 for gap, _, _ in gaps) and any(
        gap == 1 and f"{left}{right}".lstrip("-").isdigit() for gap, left, right in gaps
    )
