"""Tables of nuclei: one file for each format, chosen in `nuclei`, and what their headings mean."""
