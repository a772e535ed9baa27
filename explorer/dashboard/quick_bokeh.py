"""Sparing Bokeh work that it repeats for every property of every model, which is half of the time to build a page.

Bokeh works out and validates a property's default each time that it is read, and reads every property to find the few
that it must send. These changes give the same documents: tests/dashboard/test_hooks.py compares them.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

from bokeh.core.has_props import HasProps
from bokeh.core.property.descriptors import PropertyDescriptor
from bokeh.settings import settings

_Key = tuple[type, str]
"""A class of model, and the name of a property."""
_UNCHANGING = (type(None), bool, int, float, str)


def _remembering_defaults(compute: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
    known: dict[_Key, Any] = {}

    def instance_default(descriptor: Any, model: Any) -> Any:
        key = (type(model), descriptor.name)
        if model.themed_values():
            return compute(descriptor, model)
        if key in known:
            return known[key]
        default = compute(descriptor, model)
        declared = model._overridden_defaults().get(descriptor.name, descriptor.property._default)
        if isinstance(default, _UNCHANGING) and not callable(declared):
            known[key] = default
        return default

    return instance_default


def _remembering_for_class(compute: Callable[[Any, Any], bool]) -> Callable[[Any, Any], bool]:
    known: dict[_Key, bool] = {}

    def has_unstable_default(descriptor: Any, model: Any) -> bool:
        key = (type(model), descriptor.name)
        if key not in known:
            known[key] = compute(descriptor, model)
        return known[key]

    return has_unstable_default


def _skipping_defaults(query_all: Callable[..., dict[str, Any]]) -> Callable[..., dict[str, Any]]:
    def query_properties_with_values(model: Any, query: Callable[[Any], bool], **options: bool) -> dict[str, Any]:
        if options.get("include_defaults", True) or model.themed_values():
            return query_all(model, query, **options)
        given = model._property_values.keys() | model._unstable_default_values.keys()
        return query_all(model, lambda descriptor: descriptor.name in given and query(descriptor), **options)

    return query_properties_with_values


def replacements() -> list[tuple[type, str, Any]]:
    """Each of Bokeh's classes, the name of a method, and a quicker one."""
    overridden_defaults: Any = cache(vars(HasProps)["_overridden_defaults"].__func__)
    return [
        (PropertyDescriptor, "instance_default", _remembering_defaults(PropertyDescriptor.instance_default)),
        (PropertyDescriptor, "has_unstable_default", _remembering_for_class(PropertyDescriptor.has_unstable_default)),
        (HasProps, "query_properties_with_values", _skipping_defaults(HasProps.query_properties_with_values)),
        (HasProps, "_overridden_defaults", classmethod(overridden_defaults)),
    ]


@cache
def install() -> None:
    """Once, and only in a server's process."""
    for owner, name, method in replacements():
        setattr(owner, name, method)
    settings.perform_document_validation = False  # it looks for a programmer's mistakes, anew for each visitor
