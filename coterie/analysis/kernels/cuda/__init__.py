"""Detection on an NVIDIA card: numba kernels on CuPy arrays. Only `kernels.device` imports this, on demand."""
