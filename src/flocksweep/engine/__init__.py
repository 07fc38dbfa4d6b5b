"""What all models share: space, neighbour search, random numbers and the run loop."""
