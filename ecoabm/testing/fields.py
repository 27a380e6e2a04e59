"""A rule's parameters are the fields of a frozen dataclass, from which sweeps make it again."""

import dataclasses
import inspect

from ecoabm._support.attributes import fields_of
from ecoabm.core.clauses import Breach
from ecoabm.core.dynamics import Dynamics
from ecoabm.testing.contract import located
from ecoabm.testing.copies import contents


def require_dataclass(rule: Dynamics) -> None:
    """Every parameter is a field, and the fields make the same rule again."""
    fields = {field.name for field in dataclasses.fields(rule)}
    for cls in type(rule).__mro__:
        if issubclass(cls, Dynamics):
            _require_declared(cls, fields)
    given = fields_of(rule)
    before = contents(given)
    try:
        again = type(rule)(**given)
    except Exception as error:
        raise Breach(f"it cannot be made again from its fields: {located(error)}") from None
    after = contents(fields_of(again))
    if changed := [name for name in before if before[name] != after[name]]:
        raise Breach(
            f"making it again from its own fields changes {', '.join(changed)}, so a sweep would "
            "run another rule; keep a converted value in a property"
        )


def _require_declared(cls: type, fields: set[str]) -> None:
    annotated, members = inspect.get_annotations(cls), vars(cls)
    declared = set(annotated)
    if "__dataclass_fields__" not in members:
        lost = [name for name, kind in annotated.items() if "ClassVar" not in str(kind)]
        if lost:
            raise Breach(f"{cls.__name__} lacks the decorator, so {lost[0]} is not its field")
        if "__init__" in members:
            raise Breach(f"{cls.__name__} takes its parameters in an __init__, not as fields")
    for name in sorted(fields.intersection(members) - declared):
        if not hasattr(members[name], "__get__"):
            raise Breach(
                f"{cls.__name__} sets {name} = {members[name]!r} without a type, which has no "
                "effect on the field that it inherits"
            )
