"""Teaches numba the type of a `Component`: a struct of its fields, with methods."""

from collections.abc import Callable
from itertools import count
from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.errors import UnsupportedError
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, infer_getattr
from numba.extending import (
    lower_builtin,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
)

_serial_numbers = count()


class Struct(types.Type):  # type: ignore[misc]
    """A component's numba type, with the types of its `fields` and its compiled `methods`.

    It is passed by value. That costs nothing, since its methods are inlined.
    """

    def __init__(self, name: str, fields: dict[str, Any], methods: dict[str, Any]) -> None:
        self.fields, self.methods = fields, methods
        super().__init__(f"{name}#{next(_serial_numbers)}")


class _Model(models.StructModel):  # type: ignore[misc]
    def __init__(self, manager: Any, struct: Struct) -> None:
        super().__init__(manager, struct, list(struct.fields.items()))


def pack(context: Any, builder: Any, struct: Struct, values: list[Any]) -> Any:
    """Return the struct that has these values in its fields."""
    return cgutils.make_anonymous_struct(builder, values, context.get_value_type(struct))


class _Attributes(AttributeTemplate):  # type: ignore[misc]
    key = Struct

    def generic_resolve(self, struct: Struct, name: str) -> Any:
        if name not in struct.methods:
            return struct.fields.get(name)
        function = types.Dispatcher(struct.methods[name])

        class Method(AbstractTemplate):  # type: ignore[misc]
            key = Struct, name

            def generic(self, args: Any, keywords: Any) -> Any:
                signature = function.get_call_type(self.context, (struct, *args), keywords)
                return signature and signature.as_method()

        return types.BoundFunction(Method, struct)


def _lower_field(context: Any, builder: Any, struct: Struct, value: Any, name: str) -> Any:
    return builder.extract_value(value, list(struct.fields).index(name))


def _refuse_assignment(context: Any, builder: Any, signature: Any, args: Any, name: str) -> None:
    raise UnsupportedError(f"it sets a component's {name}; keep what changes in an array or record")


def _method_lowering(name: str) -> Callable[..., Any]:
    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        function = types.Dispatcher(signature.args[0].methods[name])
        call = context.get_function(function, signature)
        context.add_linking_libs(getattr(call, "libs", ()))
        return call(builder, args)

    return lower


_known_methods: set[str] = set()


def define(name: str, fields: dict[str, Any], methods: dict[str, Any]) -> Struct:
    """Return a new type, whose methods numba can call."""
    for method in methods.keys() - _known_methods:
        lower_builtin((Struct, method), Struct, types.VarArg(types.Any))(_method_lowering(method))
        _known_methods.add(method)
    return Struct(name, fields, methods)


register_model(Struct)(_Model)
infer_getattr(_Attributes)
lower_getattr_generic(Struct)(_lower_field)
lower_setattr_generic(Struct)(_refuse_assignment)
