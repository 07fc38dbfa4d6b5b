"""Reading a config: its studies, and what its figures and claims ask for. It loads neither pandas nor matplotlib."""
