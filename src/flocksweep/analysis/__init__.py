"""Statistics of a study's rows: rates, intervals, hysteresis, lifetimes, sensitivity, and verdicts on claims."""
