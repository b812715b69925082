"""Label masks and raw images: one file for each format, chosen in `mask_formats`, and measuring them."""
