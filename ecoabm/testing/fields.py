"""A rule's parameters are the fields of a frozen dataclass, from which sweeps make it again."""

import dataclasses
import inspect

from ecoabm._support.attributes import fields_of
from ecoabm.core.clauses import Breach
from ecoabm.core.dynamics import Dynamics
from ecoabm.testing.contract import describe_error
from ecoabm.testing.copies import comparable_copy


def require_dataclass(rule: Dynamics) -> None:
    """Raise `Breach` unless every parameter is a field, and the fields make the same rule."""
    fields = {field.name for field in dataclasses.fields(rule)}
    for cls in type(rule).__mro__:
        if issubclass(cls, Dynamics):
            _require_declared(cls, fields)
    given = fields_of(rule)
    before = comparable_copy(given)
    try:
        rebuilt = type(rule)(**given)
    except Exception as error:
        raise Breach(f"it cannot be made again from its fields: {describe_error(error)}") from None
    after = comparable_copy(fields_of(rebuilt))
    changed = [name for name in before if before[name] != after[name]]
    if changed:
        raise Breach(
            f"making it again from its own fields changes {', '.join(changed)}, so a sweep would "
            "run another rule; keep a converted value in a property"
        )


def _require_declared(cls: type, fields: set[str]) -> None:
    """Raise `Breach` if ``cls`` sets a parameter in a way that the dataclass does not see."""
    annotations = inspect.get_annotations(cls)
    members = vars(cls)
    is_decorated = "__dataclass_fields__" in members
    if not is_decorated:
        for name, annotation in annotations.items():
            if "ClassVar" not in str(annotation):
                raise Breach(f"{cls.__name__} lacks the decorator, so {name} is not its field")
        if "__init__" in members:
            raise Breach(f"{cls.__name__} takes its parameters in an __init__, not as fields")
    set_without_type = fields.intersection(members) - set(annotations)
    for name in sorted(set_without_type):
        is_method_or_property = hasattr(members[name], "__get__")
        if not is_method_or_property:
            raise Breach(
                f"{cls.__name__} sets {name} = {members[name]!r} without a type, which has no "
                "effect on the field that it inherits"
            )
