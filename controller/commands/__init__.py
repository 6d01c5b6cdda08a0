"""One function for each command: check the input, open the bench, work, and close."""
