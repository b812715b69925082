"""What stands behind `jit`: calling, caching and compiling kernels. Three modules import Numba, and only
when a kernel is not in the cache: `compiler`, `pipeline` and `intrinsics`.
"""
