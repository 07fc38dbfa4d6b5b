"""Which Python source bears on a result, found by reading it and not by running it."""
