"""The learning package."""
