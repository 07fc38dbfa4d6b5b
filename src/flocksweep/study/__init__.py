"""From a config file to a plan of jobs. Nothing here imports numba or matplotlib."""
