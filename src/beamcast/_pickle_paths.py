"""Keeps the module paths that stored pickles name. Each imports as the module that has taken its place."""

from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

_MOVED = {
    "_api": "_frontends.api",
    "_batch": "_frontends.batch",
    "_certificates": "_formats.certificates",
    "_channels": "_model.channels",
    "_checker": "_formats.certificates.checker",
    "_cli": "_frontends.cli",  # for the command that an earlier editable install has written
    "_files": "_formats.channels",
    "_study": "_frontends.study",
}


class MovedModules:
    """Finds and loads the moved modules, as an entry of `sys.meta_path`."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        package, first = [*name.split("."), ""][:2]
        return ModuleSpec(name, self, is_package=True) if package == "beamcast" and first in _MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        package, first, *rest = module.__name__.split(".")
        moved = import_module(".".join([package, _MOVED[first], *rest]))
        vars(module).update({name: value for name, value in vars(moved).items() if not name.startswith("__")})
