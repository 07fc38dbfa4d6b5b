"""What needs both runs and pictures: replaying clips, and drawing when Python asks."""
