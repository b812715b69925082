"""What is drawn in the viewer: where each worm lies, its colours, the overlays, and picking."""
