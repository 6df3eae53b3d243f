"""Plain pointers, for kernels that hand many arrays from function to function.

Numba passes an array as seven values, and compiles such kernels several times as slowly.
"""

from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar, cast

from numba import njit, types
from numba.extending import intrinsic

Pointer: TypeAlias = Any
"""It is indexed like an array of one axis, with no check of the index."""
Function = TypeVar("Function", bound=Callable[..., object])


def callee(function: Function, **more: bool) -> Function:
    """Compile a function that only compiled code calls, and that is kept on disk as part of it."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, **more}
    dispatcher = njit(error_model="numpy", **options)(function)
    if dispatcher is not function:
        # Numba would compile it again for each constant, even one that only starts a counter.
        template = dispatcher.get_call_template
        dispatcher.get_call_template = lambda kinds, named: template(
            tuple(map(types.unliteral, kinds)), named
        )
    return cast(Function, dispatcher)


def inner(function: Function) -> Function:
    """A `callee` that makes no array, and so need not count references to any."""
    return callee(function, _nrt=False)


def inlined(function: Function) -> Function:
    """Have Numba write a function's body into each of its callers."""
    return cast(Function, njit(inline="always")(function))


@intrinsic
def short_loops(_: Any) -> Any:
    """Keep LLVM from unrolling the calling function's loops, most of which run a few times."""

    def generate(context: Any, builder: Any, *_: Any) -> Any:
        builder.function.attributes.add("optsize")
        builder.function.attributes.add("noinline")
        return context.get_dummy_value()

    return types.none(), generate


@intrinsic
def offset(_: Any, memory: Any, count: Any) -> Any:
    """A pointer to that many numbers past a pointer, or past the start of a contiguous array."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        data = values[0]
        if isinstance(memory, types.Array):
            data = context.make_array(memory)(context, builder, data).data
        return builder.gep(data, [values[1]])

    return types.CPointer(memory.dtype)(memory, types.intp), generate
