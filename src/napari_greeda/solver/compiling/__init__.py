"""What stands behind `jit`: the cache of machine code, and compiling in the background."""
