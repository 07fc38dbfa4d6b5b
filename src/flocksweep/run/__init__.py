"""Running a study's replicates, for the workflow and for Python alike."""
