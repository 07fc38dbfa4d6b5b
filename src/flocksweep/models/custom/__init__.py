"""Running a user's own model: its two forms, its files, its trial, and the telling of its mistakes."""
