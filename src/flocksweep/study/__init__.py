"""Reading and checking a config. Nothing here imports numba or matplotlib."""
