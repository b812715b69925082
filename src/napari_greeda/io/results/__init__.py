"""What we write: saved results, exports and atlas files."""
