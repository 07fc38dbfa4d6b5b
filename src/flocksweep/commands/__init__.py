"""The commands of the `flocksweep` program, one a file."""
