"""The tables that users bring: one file for each kind, all read through `formats` and `layout`."""
