"""Named tuples that compiled helpers get by address.

Numba passes a tuple of twenty arrays as 150 words in every call, which is slow to run and to
compile.
"""

from typing import Any, TypeVar

from numba import types
from numba.core import cgutils
from numba.core.typing import templates
from numba.extending import (
    lower_builtin,
    lower_getattr_generic,
    models,
    register_model,
    type_callable,
)

Fields = TypeVar("Fields")


def by_address(fields: Fields) -> Fields:
    """Its fields can be read until the calling kernel returns."""
    return fields


class Address(types.Type):
    def __init__(self, fields: Any) -> None:
        self.fields = fields
        super().__init__(f"address({fields})")

    @property
    def mangling_args(self) -> Any:
        return "address", (self.fields,)


@register_model(Address)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Address) -> None:
        super().__init__(manager, kind, manager.lookup(kind.fields).get_value_type().as_pointer())


@type_callable(by_address)
def _type(context: Any) -> Any:
    return lambda fields: Address(fields) if isinstance(fields, types.BaseNamedTuple) else None


@lower_builtin(by_address, types.BaseNamedTuple)
def _address(context: Any, code: Any, signature: Any, values: Any) -> Any:
    return cgutils.alloca_once_value(code, values[0])


@templates.infer_getattr
class _FieldType(templates.AttributeTemplate):
    key = Address

    def generic_resolve(self, kind: Address, name: str) -> Any:  # type: ignore[override]
        return dict(zip(kind.fields.fields, kind.fields, strict=True)).get(name)


@lower_getattr_generic(Address)
def _field(context: Any, code: Any, kind: Address, address: Any, name: str) -> Any:
    return code.load(cgutils.gep_inbounds(code, address, 0, kind.fields.fields.index(name)))
