"""A user's simulation as a type of model: its parameters checked, and made into a sampler."""

import inspect
import json
import sys
import typing
from collections.abc import Mapping, Sequence
from contextlib import redirect_stdout, suppress
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, BaseModel, ConfigDict, Field, TypeAdapter, ValidationError, create_model
from pydantic.errors import PydanticUserError
from pydantic_core import PydanticSerializationError, to_jsonable_python

from bbdist.errors import BBDistError, InputError
from bbdist.models.base import Model, Variable
from bbdist.models.fields import FieldError, Integer, Real
from bbdist.pipeline.cases.description import Description
from bbdist.pipeline.cases.failures import NOT_FINITE, not_finite
from bbdist.pipeline.cases.sampler import Drawn, Order, Sampler
from bbdist.pipeline.usercode.code import Code, users_traceback
from bbdist.pipeline.usercode.declarations import Declaration, declaration_of_instance
from bbdist.pipeline.usercode.decorator import mark_of
from bbdist.pipeline.usercode.drawing import Caller
from bbdist.pipeline.usercode.flattening import WrongReturn
from bbdist.pipeline.usercode.importing import Namespace
from bbdist.pipeline.usercode.pickling import dumps
from bbdist.pipeline.usercode.sampler import ChildSampler

_NOT_PLAIN = object()
_EMPTY = inspect.Parameter.empty


class UserType:
    """A loaded function or class. `schema` is the pydantic class that checks its parameters."""

    former_values: Mapping[str, Any] = Model.former_values

    def __init__(
        self, reference: str, target: Any, code: Code, namespace: Namespace, by_value: Sequence[str] = ()
    ) -> None:
        self.reference, self.target, self.code, self.namespace = reference, target, code, namespace
        self._by_value, self._mark = by_value, mark_of(target)
        self._built: dict[str, Sampler] = {}
        self.schema: type[BaseModel] = target
        if self._mark:
            self._parameters = _parameters_of(target, ("rng", "size") if self._mark.batch else ("rng",))
            with namespace.entered():
                self.schema = _schema_of(target, self._parameters)
        elif inspect.isabstract(target):
            lacking = " and ".join(sorted(target.__abstractmethods__))
            raise InputError(f"{target.__name__} must define {lacking}")

    def build(self, section: Mapping[str, Any]) -> Sampler:
        """Return the sampler for a config's section `model`. Raises pydantic's `ValidationError`, or a `FieldError`."""
        given = {name: value for name, value in section.items() if name != "type"}
        # A run builds each case for the config, for the store, and to compare the two.
        if (key := repr(given)) not in self._built:
            self._built[key] = self._build(given)
        return self._built[key]

    def _build(self, given: dict[str, Any]) -> Sampler:
        for name, value in given.items():
            if _plain(value) is _NOT_PLAIN:
                raise FieldError(
                    name, "must be finite numbers, text or truth values, or lists or mappings of these"
                )
        try:
            with self.namespace.entered(), redirect_stdout(sys.stderr):
                if self._mark:
                    return ChildSampler(self.code, self._of_function(given))
                instance = self.target.model_validate(given)
                return ChildSampler(self.code, declaration_of_instance(instance, self._by_value))
        except (ValidationError, FieldError):
            raise
        except InputError as error:
            raise FieldError("type", str(error)) from None
        except Exception as error:
            raise FieldError("type", f"{self.code.name} failed:\n{users_traceback(error)}") from None

    def draw_here(self, sampler: Sampler, order: Order) -> tuple[Mapping[str, Variable], Drawn]:
        """Draw the order's first sample in this process, where a debugger sees it. Exceptions pass."""
        assert isinstance(sampler, ChildSampler)
        with self.namespace.entered(), redirect_stdout(sys.stderr):
            caller = Caller(self.target, sampler.declared, [0])
            try:
                values = caller.draw_one(order.streams, sampler.samples_per_block(), order.start)
            except WrongReturn as error:
                raise BBDistError(f"in sample {order.start}, {self.code.name} returned {error}.") from None
        has_failed = not (self._mark and self._mark.allow_missing) and any(map(not_finite, values.values()))
        return caller.variables, Drawn(values, {NOT_FINITE} if has_failed else set())

    def _of_function(self, given: dict[str, Any]) -> Declaration:
        assert self._mark is not None
        named = {each.name: each for each in self._parameters if each.kind is not each.VAR_KEYWORD}
        defaults = {name: _plain(each.default) for name, each in named.items() if each.default is not _EMPTY}
        # A value at its default counts as not given, so that writing it out makes no other case.
        chosen = {name: value for name, value in given.items() if not _is_default(value, name, defaults)}
        checked = self.schema.model_validate(chosen)
        arguments = {name: getattr(checked, _field(name)) for name in named if name in chosen}
        arguments |= checked.model_extra or {}
        plain = {name: _plain(value) for name, value in arguments.items()}
        in_order = dict.fromkeys(named, _NOT_PLAIN) | defaults | plain
        shown = {name: value for name, value in in_order.items() if value is not _NOT_PLAIN}
        identity, name = (
            json.loads(json.dumps(plain), parse_float=_whole_if_possible),
            {"type": self.code.name},
        )
        return Declaration(
            description=Description(parameters=name | shown, identity=name | identity),
            arguments=dumps(arguments, self._by_value),
            block_size=self._mark.batch or 1,
            mark=self._mark,
        )


def _parameters_of(function: Any, leading: tuple[str, ...]) -> list[inspect.Parameter]:
    """Those that a config sets."""
    name, form = function.__name__, f"def {function.__name__}({', '.join(leading)}, ...)"
    parameters = list(_signature(function).parameters.values())
    first, rest = parameters[: len(leading)], parameters[len(leading) :]
    positional = [each for each in first if each.kind <= each.POSITIONAL_OR_KEYWORD]
    places = {each.name: place for place, each in enumerate(parameters)}
    is_misplaced = any(places.get(wanted, place) != place for place, wanted in enumerate(leading))
    if len(positional) < len(leading) or is_misplaced:
        raise InputError(f"{name} must take {' and '.join(leading)} first, as in {form}")
    for each in rest:
        if each.kind in (each.POSITIONAL_ONLY, each.VAR_POSITIONAL):
            raise InputError(f"a config gives parameters by name, so {name} cannot take '{each}' by position")
        if each.name == "type":
            raise InputError(f"the key 'type' names the simulation itself; rename that parameter of {name}")
    return rest


def _signature(function: Any) -> inspect.Signature:
    """Return the signature, with its annotations as text if one names what only a type checker imports."""
    if sys.version_info >= (3, 14):
        from annotationlib import Format

        try:
            return inspect.signature(function)
        except (NameError, AttributeError, TypeError):
            return inspect.signature(function, annotation_format=Format.STRING)
    return inspect.signature(function)


def _schema_of(function: Any, parameters: list[inspect.Parameter]) -> type[BaseModel]:
    fields: dict[str, Any] = {}
    for each in parameters:
        if each.kind is not each.VAR_KEYWORD:
            field = Field(... if each.default is _EMPTY else None, alias=each.name)
            fields[_field(each.name)] = _checked_as(function, each), field
    settings = ConfigDict(extra="forbid" if len(fields) == len(parameters) else "allow", allow_inf_nan=False)
    return create_model(function.__name__, __config__=settings, **fields)


def _field(name: str) -> str:
    """A parameter may have any name, also one that pydantic's classes use."""
    return f"parameter_{name}"


def _checked_as(function: Any, parameter: inspect.Parameter) -> Any:
    """Its annotation; or Any, where there is none that a config's value could be held to."""
    annotation = parameter.annotation
    if isinstance(annotation, str):
        annotation = _EMPTY
        with suppress(Exception):  # It may name what is imported only for a type checker.
            annotation = eval(parameter.annotation, getattr(inspect.unwrap(function), "__globals__", {}))
    if annotation is _EMPTY:
        return Annotated[Any, AfterValidator(_as_float)] if isinstance(parameter.default, float) else Any
    if annotation is int or annotation is float:
        return Integer if annotation is int else Real
    is_alias = "NDArray" in str(annotation).partition("[")[0]
    if is_alias or np.ndarray in (annotation, typing.get_origin(annotation)):
        return Annotated[list[Any], AfterValidator(np.array)]
    with suppress(PydanticUserError):
        TypeAdapter(annotation)
        return annotation
    return Any


def _plain(value: Any) -> Any:
    """As strict JSON holds it, or `_NOT_PLAIN`."""
    with suppress(PydanticSerializationError, ValueError, TypeError, AttributeError):
        if not isinstance(value, typing.Iterator):
            plain = to_jsonable_python(value, fallback=lambda other: other.tolist())
            return json.loads(json.dumps(plain, allow_nan=False))
    return _NOT_PLAIN


def _is_default(given: Any, name: str, defaults: dict[str, Any]) -> bool:
    default, value = defaults.get(name, _NOT_PLAIN), _plain(given)
    return default == value and isinstance(default, bool) == isinstance(value, bool)


def _as_float(value: Any) -> Any:
    return float(value) if type(value) is int else value


def _whole_if_possible(number: str) -> int | float:
    return int(float(number)) if float(number).is_integer() else float(number)
