import gc
import sys
from importlib import import_module
from pathlib import Path

from flocksweep.errors import InputError

job, config_file, *arguments = sys.argv[1:]
gc.set_threshold(200_000)  # importing makes many objects and no garbage
try:
    import_module(f"flocksweep.jobs.{job}").main(Path(config_file), *arguments)
except (InputError, OSError) as error:
    sys.exit(f"flocksweep: {error}")
