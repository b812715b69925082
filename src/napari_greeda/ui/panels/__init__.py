"""What is in the dock: one file for each tab, and the parts that tabs share."""
