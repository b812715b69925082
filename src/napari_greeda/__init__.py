"""Find which nucleus is which across C. elegans worms, by multi-graph matching.

>>> import napari_greeda
>>> result = napari_greeda.match("masks", atlas="l1")  # doctest: +SKIP
>>> napari_greeda.save(result, "results")  # doctest: +SKIP
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from napari_greeda.api import fit_atlas, match
    from napari_greeda.comparing.against_reference import compare
    from napari_greeda.comparing.comparison import Comparison
    from napari_greeda.core.errors import InputError
    from napari_greeda.core.expression import cell_by_worm, cell_statistics
    from napari_greeda.core.hints import Hint
    from napari_greeda.core.result import Result
    from napari_greeda.core.settings import Settings
    from napari_greeda.io.results.export import export, save_atlas
    from napari_greeda.io.results.measuring import measure
    from napari_greeda.io.results.saved import changed_inputs, load, save

__all__ = [
    "Comparison",
    "Hint",
    "InputError",
    "Result",
    "Settings",
    "cell_by_worm",
    "cell_statistics",
    "changed_inputs",
    "compare",
    "export",
    "fit_atlas",
    "load",
    "match",
    "measure",
    "save",
    "save_atlas",
]

# Imported on first use, so that napari's plugin discovery and the command start at once.
_HOMES = {
    "Comparison": "comparing.comparison",
    "Hint": "core.hints",
    "InputError": "core.errors",
    "Result": "core.result",
    "Settings": "core.settings",
    "cell_by_worm": "core.expression",
    "cell_statistics": "core.expression",
    "changed_inputs": "io.results.saved",
    "compare": "comparing.against_reference",
    "export": "io.results.export",
    "fit_atlas": "api",
    "load": "io.results.saved",
    "match": "api",
    "measure": "io.results.measuring",
    "save": "io.results.saved",
    "save_atlas": "io.results.export",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return importlib.import_module("importlib.metadata").version("napari-greeda")
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
