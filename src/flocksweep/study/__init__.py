"""What a study is, and how a config describes it: its points, its schedule, its runs, its figures and its claims."""
