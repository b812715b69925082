"""`python -m napari_greeda` is the `greeda` command."""

from napari_greeda.cli import main

raise SystemExit(main())
