"""What a table's headings and values mean."""
