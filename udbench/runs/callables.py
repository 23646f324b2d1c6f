"""Looking inside a Python callable: at its code, and at all that it holds or names.

This gives a hash that changes when the callable does, and tells whether it may call `udbench.solve`.
A pickle is no use for the hash. It differs from one process to the next, and it leaves out a function's code.

So the callable is taken apart: `_parts` gives the objects that one object is made of, and `_pieces` follows those down
to plain values, whose bytes are hashed. Code that is not the user's own counts only by its name.
"""

import hashlib
import io
import site
import sys
import sysconfig
from collections.abc import ItemsView, Iterator, KeysView, ValuesView
from functools import partial
from pathlib import Path
from types import CellType, CodeType, FunctionType, MappingProxyType, MethodType, ModuleType
from typing import Any

from udbench.runs.fingerprint import of_file

_LIBRARY_FOLDERS = (
    sysconfig.get_path("stdlib"),
    *site.getsitepackages(),
    site.getusersitepackages(),
    str(Path(__file__).parents[1]),  # udbench itself, which in a checkout lies in none of the above
)
# What Python itself notes in a class. It is not hashed, as it can change while the class does the same as before.
_BOOKKEEPING = ("_abc", "__firstlineno__", "__static_attributes__", "__annotate", "__annotations_cache__")
# Where numba, a cache and a property keep the function that they wrap.
_WRAPPED_FUNCTION = ("py_func", "__wrapped__", "fget")
_PICKLE_PROTOCOL = 4


def of_callable(solver: object) -> dict[str, str]:
    """Return a hash of the callable's code, and of its arguments, defaults, closures, globals and attributes."""
    digest = hashlib.sha256()
    for piece in _pieces(solver, {}):
        # With its length before each piece, "ab" and "c" hash otherwise than "a" and "bc".
        digest.update(f"{len(piece)}:".encode() + piece)
    return {"the callable": digest.hexdigest()}


def may_call_solve(solver: object) -> bool:
    """Say whether the user's code that a callable can reach names both udbench and `solve`.

    A wrong answer costs only time: the kernels are then loaded in vain, or on the solver's clock.
    """
    names: set[str] = set()
    for thing in _reachable(solver):
        if isinstance(thing, CodeType):
            names.update(thing.co_names)
        elif isinstance(thing, ModuleType):
            names.add(thing.__name__)
        elif isinstance(thing, FunctionType) and is_installed(thing.__module__):
            names.update((str(thing.__module__), thing.__name__))

    packages = {name.partition(".")[0] for name in names}
    return "udbench" in packages and "solve" in names


def is_installed(module_name: str | None) -> bool:
    """Say whether a module is part of Python, of udbench or of an installed library, and so not the user's own."""
    if module_name in sys.builtin_module_names:
        return True
    if module_name == "__main__":
        return False

    module = sys.modules.get(module_name or "")
    return str(getattr(module, "__file__", None)).startswith(_LIBRARY_FOLDERS)


def _reachable(start: object) -> list[object]:
    """Return each object that can be reached from this one, also through the user's own modules."""
    seen: dict[int, object] = {}  # It holds on to each object, so that no other gets the same id.
    waiting = [start]
    while waiting:
        thing = waiting.pop()
        if not _is_plain_value(thing) and id(thing) not in seen:
            seen[id(thing)] = thing
            waiting += _ways_to_code(thing)
    return list(seen.values())


def _ways_to_code(thing: Any) -> list[Any]:
    """Return the parts of an object that may lead to code. Unlike `_parts`, this copies no data, such as weights."""
    if isinstance(thing, ModuleType):
        members = vars(thing).values() if _users_file_of(thing) else ()
        return [member for member in members if isinstance(member, FunctionType | type | ModuleType)]
    if isinstance(thing, list | tuple):
        return list(thing)
    if isinstance(thing, dict):
        return list(dict.values(thing))

    parts = _parts_of_code(thing)
    if parts is not None:
        return parts

    # This goes round the object's own `__getattr__`, which could run any code.
    try:
        return [type(thing), object.__getattribute__(thing, "__dict__")]
    except AttributeError:
        return [type(thing)]


def _is_plain_value(thing: object) -> bool:
    return thing is None or isinstance(thing, int | float | complex | str)


def _users_file_of(module: ModuleType) -> str | None:
    """Return the file of one of the user's own modules, or None for any other module."""
    if is_installed(module.__name__):
        return None
    return getattr(module, "__file__", None)


def _pieces(thing: Any, ancestors: dict[int, object]) -> Iterator[bytes]:
    """Yield bytes that describe an object, and are the same in every process.

    `ancestors` has the objects that lead to this one, by their ids, so that a circle is not followed for ever.
    """
    if isinstance(thing, bytes | bytearray):
        yield bytes(thing)
    elif _is_plain_value(thing):
        yield repr(thing).encode()
    elif isinstance(thing, set | frozenset):
        # A set's order differs from one process to the next.
        yield from sorted(b"".join(_pieces(member, dict(ancestors))) for member in thing)
    elif id(thing) not in ancestors:
        ancestors[id(thing)] = thing
        yield type(thing).__qualname__.encode()
        for part in _parts(thing):
            yield from _pieces(part, ancestors)
        del ancestors[id(thing)]


def _parts(thing: Any) -> list[Any]:
    """Return the objects that make up this one."""
    for parts_of in (_parts_of_container, _parts_of_outside_data, _parts_of_code):
        parts = parts_of(thing)
        if parts is not None:
            return parts
    return _parts_of_other_object(thing)


def _parts_of_container(thing: Any) -> list[Any] | None:
    if type(thing) in (list, tuple):
        return list(thing)
    if isinstance(thing, dict | MappingProxyType):
        return list(thing.items())
    if isinstance(thing, KeysView | ValuesView | ItemsView):
        return list(thing)
    if isinstance(thing, memoryview):
        return [thing.tobytes()]
    return None


def _parts_of_outside_data(thing: Any) -> list[Any] | None:
    """Return the content of an open file or of a tensor's storage, or None for anything else."""
    if isinstance(thing, io.TextIOWrapper):
        if thing.closed or thing.writable():
            return []
        # cloudpickle sends along what a file holds that is open for reading.
        return [of_file(str(getattr(thing, "name", "")))]

    torch = sys.modules.get("torch")
    if torch and torch.is_storage(thing):
        # The pickle of a tensor's storage has its address in memory, and torch's own format does not.
        saved = io.BytesIO()
        torch.save(thing, saved)
        return [saved.getvalue()]
    return None


def _parts_of_code(thing: Any) -> list[Any] | None:
    """Return the parts of a module, a function or a class, or None for anything else. A library's are just names."""
    if isinstance(thing, ModuleType):
        file = _users_file_of(thing)
        return [thing.__name__, of_file(file) if file else None]
    if isinstance(thing, CodeType):
        return [thing.co_code, thing.co_consts, thing.co_names]
    if isinstance(thing, partial):
        return [thing.func, thing.args, sorted(thing.keywords.items())]
    if isinstance(thing, MethodType):
        return [thing.__func__, thing.__self__]
    if isinstance(thing, FunctionType):
        return _parts_of_function(thing)
    if isinstance(thing, type):
        return _parts_of_class(thing)
    return None


def _parts_of_class(cls: type) -> list[Any]:
    if is_installed(cls.__module__):
        return [cls.__module__, cls.__qualname__]

    members = {name: member for name, member in vars(cls).items() if not name.startswith(_BOOKKEEPING)}
    return [cls.__bases__, members]


def _parts_of_function(function: FunctionType) -> list[Any]:
    is_of_library = is_installed(function.__module__)
    if is_of_library and "<locals>" not in function.__qualname__:
        return [function.__module__, function.__qualname__]

    # A function that a library has made for the user, as from weights, holds those in its closure.
    empty_cell = CellType()  # A variable that has no value yet has such a cell, and reading it raises an error.
    cells = function.__closure__ or ()
    held = [cell.cell_contents for cell in cells if cell != empty_cell]
    parts = [function.__code__, function.__defaults__, function.__kwdefaults__, held]

    if not is_of_library:
        names = [name for name in _names_in(function.__code__) if name in function.__globals__]
        parts.append([(name, function.__globals__[name]) for name in names])
    if vars(function):
        parts.append(vars(function))
    return parts


def _parts_of_other_object(thing: Any) -> list[Any]:
    """Return the function that an object wraps, or else what pickle would store of it."""
    for attribute in _WRAPPED_FUNCTION:
        wrapped = getattr(thing, attribute, None)
        if wrapped:
            return [wrapped]

    try:
        reduced = thing.__reduce_ex__(_PICKLE_PROTOCOL)
    except Exception:  # What cannot be pickled, such as a lock, is no setting of a solver.
        return []

    # Pickle gets either the name of a global object, or a tuple in which a container's members are iterators.
    if isinstance(reduced, str):
        return [reduced]
    return [list(part) if isinstance(part, Iterator) else part for part in reduced]


def _names_in(code: CodeType) -> list[str]:
    """Return the global and attribute names that this code uses, with those of the functions nested in it."""
    names = set(code.co_names)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            names.update(_names_in(constant))
    return sorted(names)
