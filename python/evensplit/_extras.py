"""Libraries that evensplit works with but does not require."""

import sys
from importlib.util import find_spec


def is_instance(value: object, module: str, *names: str) -> bool:
    """`isinstance` without an import: nobody holds an object from a module that was never loaded."""
    loaded = sys.modules.get(module)
    return loaded is not None and any(isinstance(value, getattr(loaded, name, ())) for name in names)


def require(extra: str, library: str, *others: str) -> None:
    """Fails with the name of the extra, which is also the name of the module that it brings, besides `others`."""
    if any(find_spec(module) is None for module in (extra, *others)):
        raise ModuleNotFoundError(
            f"evensplit.{extra} needs {library}. Install evensplit[{extra}], the package with its {extra!r} extra: "
            f'in a clone, pip install ".[{extra}]"',
            name=extra,
        )
