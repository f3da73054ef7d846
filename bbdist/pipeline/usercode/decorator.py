"""`simulation`: the mark that lets a config call a function."""

import numbers
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar, overload

from bbdist.errors import InputError
from bbdist.models.base import Variable
from bbdist.pipeline.usercode.variables import declared_variables

MAX_BATCH = 2**24
_ATTRIBUTE = "__bbdist_simulation__"

Function = TypeVar("Function", bound=Callable[..., Any])


class Mark(NamedTuple):
    """The arguments of the decorator. Stored pickles hold it, so a new field needs a default."""

    batch: int | None
    timing: tuple[str, ...]
    thread_safe: bool = False
    allow_missing: bool = False
    variables: tuple[tuple[str, Variable], ...] = ()


@overload
def simulation(function: Function, /) -> Function: ...
@overload
def simulation(
    *,
    batch: int | None = None,
    timing: str | Sequence[str] = (),
    thread_safe: bool = False,
    allow_missing: bool = False,
    variables: Mapping[str, Any] | None = None,
) -> Callable[[Function], Function]: ...
def simulation(
    function: Any = None,
    /,
    *,
    batch: int | None = None,
    timing: str | Sequence[str] = (),
    thread_safe: bool = False,
    allow_missing: bool = False,
    variables: Mapping[str, Any] | None = None,
) -> Any:
    """Mark a function as a simulation, so that a config may name it as its `model.type`.

    It is called as `function(rng, **parameters)` for one sample, or with `batch` as `function(rng, size, **parameters)`
    for `size` of them. `rng` is a `numpy.random.Generator`, and must be its only source of randomness. It returns a
    number, a truth value or a category; or dicts, named tuples, vectors or a data frame of them, nested as you like.
    For a batch, each is an array. Truth values are reported as rates. None is a missing value, or a group of them.

    Args:
        function: The function, where the decorator stands without brackets.
        batch: The `size` of each call. Another batch size gives other samples.
        timing: The names of results that are measured run times, and so cannot be reproduced.
        thread_safe: Whether several threads may call it in one process. Otherwise each call has a process to itself.
        allow_missing: Whether NaN and a key that is left out are missing in that variable alone, and ±inf is a value.
            Otherwise a value that is not finite makes the whole sample fail.
        variables: The kinds of those variables that the first samples may not show: `float`, `bool`, or for a
            category an enum or the list of its labels, as in `{"cox.error": float, "chosen": ["aic", "bic"]}`.

    Returns:
        The function itself, which can be called as before.

    Raises:
        InputError: `batch` is not a positive whole number, a variable is of no such kind, or the object is no function.

    Examples:
        >>> @bbdist.simulation
        ... def t_test(rng, n: int):
        ...     x = rng.normal(size=n)
        ...     return {"reject": abs(x.mean()) / x.std(ddof=1) * n**0.5 > 1.96}
        >>> config = {"seed": 1, "model": {"type": t_test, "n": 5}, "samples": 10_000}
        >>> size = bbdist.run(config, store="size.zarr").cases[0].means[0]
        >>> size.lower > 0.1  # The normal critical value is far too small for 5 observations.
        True
    """
    is_a_size = isinstance(batch, numbers.Real) and 1 <= float(batch) <= MAX_BATCH and batch % 1 == 0
    if batch is not None and not is_a_size:
        raise InputError(f"batch must be a whole number from 1 to {MAX_BATCH:,}, not {batch!r}")
    timed = (timing,) if isinstance(timing, str) else tuple(timing)
    declared = tuple(declared_variables(variables or {}).items())
    mark = Mark(
        None if batch is None else int(batch), timed, bool(thread_safe), bool(allow_missing), declared
    )

    def marked(target: Any) -> Any:
        is_a_function = callable(target) and hasattr(target, "__name__") and hasattr(target, "__dict__")
        if isinstance(target, type) or not is_a_function:
            raise InputError(
                f"bbdist.simulation marks a function, not {target!r}. Write @bbdist.simulation or "
                "@bbdist.simulation(batch=1000) above a def; a subclass of bbdist.Model needs no mark."
            )
        setattr(target, _ATTRIBUTE, mark)
        return target

    return marked if function is None else marked(function)


def mark_of(target: object) -> Mark | None:
    mark = getattr(target, "__dict__", {}).get(_ATTRIBUTE)
    return mark if isinstance(mark, Mark) else None
