"""From a checked config and the stored runs to a plan of jobs. Nothing here imports pandas or matplotlib."""
