"""Imports the packages that only some features need."""

from __future__ import annotations

import importlib
from types import ModuleType


class MissingPackage(ImportError):
    """A feature needs a package that is not installed."""


def require(module: str, feature: str) -> ModuleType:
    """Import `module`, or say which package `feature` needs."""
    try:
        return importlib.import_module(module)
    except (ImportError, OSError) as error:  # OSError: its shared library is missing
        package = module.partition(".")[0]
        raise MissingPackage(
            f"{feature} needs the Python package {package}, which does not import ({error}); "
            "`pmpssm doctor` says how to install it"
        ) from error
