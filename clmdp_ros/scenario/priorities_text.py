"""Objectives, contexts and their conditions, as a scenario writes them."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass

from clmdp_ros.files.text import closest, folded, quoted
from clmdp_ros.files.yaml_file import Field
from clmdp_ros.scenario.scenario import Condition, ContextRule, Objective, Stop
from clmdp_ros.scenario.task_text import NO_LOAD

DEFAULT_OBJECTIVES = (Objective("time", cost=1.0),)

_CONDITION = ("zone", "outside", "carrying", "flag", "battery_below")
_TOPIC_NAME = re.compile(r"(?!.*__)[A-Za-z_]\w*", re.ASCII)


@dataclass(frozen=True)
class Known:
    """What a condition may refer to."""

    zones: Collection[str]
    flags: Collection[str]
    task: tuple[Stop, ...]


def flags(keys: Mapping[str, Field]) -> tuple[str, ...]:
    names: list[str] = []
    for item in keys["flags"].one_or_more() if "flags" in keys else []:
        if item.is_mapping:
            raise item.error("needs names alone, as in [visitors]. A flag is off until it is set")
        if not _TOPIC_NAME.fullmatch(item.text()):
            raise item.error(
                f"{quoted(item.text())} cannot be part of a topic's name. "
                "Start with a letter, and use only a to z, digits and single underscores"
            )
        if folded(item.text()) in map(folded, names):
            raise item.error(f"{item.text()!r} is given twice. Remove one")
        names.append(item.text())
    return tuple(names)


def objectives(keys: Mapping[str, Field], known: Known) -> tuple[Objective, ...]:
    shared_slack = keys["slack"].number(least=0) if "slack" in keys else 0.0
    found = []
    for name, field in keys["objectives"].pairs() if "objectives" in keys else []:
        own = field.fields(("cost",), (*_CONDITION, "slack"))
        cost = own["cost"].number(least=0)
        slack = own["slack"].number(least=0) if "slack" in own else shared_slack
        found.append(Objective(name.text(), cost, _condition(own, known), slack))
    return tuple(found) or DEFAULT_OBJECTIVES


def contexts(
    keys: Mapping[str, Field], known: Known, objectives: list[str], require_rules: bool
) -> tuple[ContextRule, ...]:
    found: dict[str, ContextRule] = {}
    default = None
    for field in keys["contexts"].items() if "contexts" in keys else []:
        context = _context(field, known, objectives)
        if folded(context.name) in found:
            raise field.error(f"the name {context.name!r} is given twice. Rename one")
        if require_rules and default and not context.when:
            raise field.error(
                f"{default.name!r} and {context.name!r} both lack 'when', and only one context "
                "can take the remaining states. Add a 'when', or learn them with clmdp infer"
            )
        found[folded(context.name)] = context
        default = default if context.when else context
    if default:
        return tuple(found.values())
    name = "normal"
    while name in found:
        name = f"other_{name}"
    return (*found.values(), ContextRule(name, tuple(objectives)))


def _context(field: Field, known: Known, objectives: list[str]) -> ContextRule:
    keys = field.fields(("name",), ("order", "when", "costs", "speed"))
    first = _choices(keys["order"], objectives, "objective") if "order" in keys else ()
    costs = keys["costs"].pairs() if "costs" in keys else []
    return ContextRule(
        name=keys["name"].text(),
        order=(*first, *(name for name in objectives if name not in first)),
        when=_when(keys["when"], known) if "when" in keys and not keys["when"].is_empty else (),
        costs={name.choice(objectives, "objective"): cost.number(least=0) for name, cost in costs},
        # Nav2 reads a limit of 0 as none.
        speed=keys["speed"].number(least=0.01, most=100) if "speed" in keys else None,
    )


def _choices(field: Field, choices: Collection[str], kind: str) -> tuple[str, ...]:
    names: list[str] = []
    for item in field.items() if field.is_list else [field]:
        name = item.choice(choices, kind)
        if name in names:
            raise item.error(f"{name!r} is given twice. Remove one")
        names.append(name)
    if not names:
        raise field.error("has no value. Give it one")
    return tuple(names)


def _when(field: Field, known: Known) -> tuple[Condition, ...]:
    when = tuple(_condition(each.fields((), _CONDITION), known) for each in field.one_or_more())
    if not when or Condition() in when:
        raise field.error(f"tests nothing. Give it one of {', '.join(_CONDITION)}, or remove it")
    return when


def _condition(keys: dict[str, Field], known: Known) -> Condition:
    inside, outside = (
        _choices(keys[key], known.zones, "zone") if key in keys else () for key in _CONDITION[:2]
    )
    if inside and set(inside) <= set(outside):
        raise keys["outside"].error("no place is both in and outside a zone. Remove one of the two")
    if "flag" in keys and not known.flags:
        raise keys["flag"].error(f"is not defined. Add the line flags: [{keys['flag'].text()}]")
    return Condition(
        zone=inside[0] if len(inside) == 1 else inside or None,
        outside=outside[0] if len(outside) == 1 else outside or None,
        carrying=_carrying(keys["carrying"], known.task) if "carrying" in keys else None,
        flag=keys["flag"].choice(known.flags, "flag") if "flag" in keys else None,
        battery_below=keys["battery_below"].share(most=1) if "battery_below" in keys else None,
    )


def _carrying(field: Field, task: tuple[Stop, ...]) -> bool | str:
    """A kind that the task never picks may still come with a later task."""
    if field.is_flag:
        return field.flag()
    kind, picked = folded(field.text()), {stop.load for stop in task if stop.action == "pick"}
    if kind == NO_LOAD:
        return False
    if kind not in picked:
        if field.is_empty or closest(kind, ("true", "false"), likeness=0.75):
            raise field.error(f"{quoted(kind)} is neither true nor false. Write one of them")
        if picked:
            meant = closest(kind, picked)
            field.warn(
                f"the task picks no {quoted(kind)}, so this holds nowhere in it. "
                + (f"Did you mean {meant!r}?" if meant else f"Give a pick 'load: {kind}'")
            )
    return kind
