"""A user's function as bytes, with all of the user's own code and values that it reads."""

import io
import site
import sys
import sysconfig
import threading
from collections.abc import Callable
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle

_registering = threading.Lock()


@cache
def _library_folders() -> tuple[Path, ...]:
    folders = [sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages()]
    return *(Path(folder).resolve() for folder in folders), Path(__file__).resolve().parents[1]


def _is_the_users(module: ModuleType) -> bool:
    file = vars(module).get("__file__")
    return isinstance(file, str) and not any(Path(file).resolve().is_relative_to(f) for f in _library_folders())


class _Pickler(cloudpickle.Pickler):
    """Cloudpickle copies what a notebook defines. This also copies what comes from the user's own modules."""

    def __init__(self, file: io.BytesIO, without_location: bool) -> None:
        super().__init__(file)
        self.without_location = without_location
        self.registered: list[ModuleType] = []

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, CodeType) and self.without_location:
            return self.dispatch_table[CodeType](value.replace(co_filename="", co_firstlineno=1))
        module = sys.modules.get(value.__module__) if isinstance(value, FunctionType | type) else value
        if (
            isinstance(module, ModuleType)
            and sys.modules.get(module.__name__) is module
            and module.__name__ not in cloudpickle.list_registry_pickle_by_value()
            and _is_the_users(module)
        ):
            cloudpickle.register_pickle_by_value(module)
            self.registered.append(module)
        return super().reducer_override(value)


def pickled(function: Callable[..., Any], without_location: bool = False) -> bytes:
    """`without_location` leaves out the file and line of the code, which in a notebook change with every kernel."""
    pickler = _Pickler(buffer := io.BytesIO(), without_location)
    with _registering:
        try:
            pickler.dump(function)
        finally:
            for module in pickler.registered:
                cloudpickle.unregister_pickle_by_value(module)
    return buffer.getvalue()
