"""How loops are compiled."""

from numba import njit

# fastmath is spelled out because a kernel would otherwise inherit its caller's setting.
kernel = njit(cache=True, nogil=True, error_model="numpy", fastmath=False)
