"""What a study is: its points, its course, its runs and its columns."""
