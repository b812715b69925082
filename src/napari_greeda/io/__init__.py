"""Reading and writing files. Here: `dd` and `solution_json` (public), and what all readers share."""
