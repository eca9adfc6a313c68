"""Copying runs of bytes, so that one kernel serves arrays of every type."""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.extending import intrinsic


@intrinsic
def copy_bytes(typing: Any, target: Any, to: Any, source: Any, start: Any, count: Any) -> Any:
    """``target[to : to + count] = source[start : start + count]``, for separate uint8 arrays."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        size, addresses = arguments[4], []
        for kind, value, index in ((target, *arguments[:2]), (source, *arguments[2:4])):
            array = context.make_array(kind)(context, builder, value)
            if context.enable_boundscheck:
                limit = builder.add(array.nitems, size.type(1))
                for end in (index, builder.add(index, size)):
                    cgutils.do_boundscheck(context, builder, end, limit)
            addresses.append(builder.gep(array.data, [index]))
        cgutils.raw_memcpy(builder, *addresses, size, 1)

    fits = target == source == types.uint8[::1]
    return (types.void(target, types.intp, source, types.intp, types.intp), build) if fits else None
