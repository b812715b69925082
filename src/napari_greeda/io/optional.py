"""The libraries that only some formats need."""

import importlib
from typing import Any

from napari_greeda.core.errors import InputError

_PACKAGES = {"nrrd": "pynrrd"}


def library(module: str, where: object) -> Any:
    """Import what reads a file, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = _PACKAGES.get(module, module)
        raise InputError(
            f"{where} needs the library {package}, which is missing. Install it with: pip install {package} "
            '(or those of all formats: pip install "napari-greeda[all]").'
        ) from error
