"""What the buttons set going: opening, matching and fitting, and bringing the outcome into the viewer."""
