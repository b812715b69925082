"""What is written over the layers, at a fixed size on the screen: rings, lines, names and captions."""
