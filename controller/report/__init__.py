"""A run's results for people: in sentences, and as a page."""
