"""The surrogates package."""
