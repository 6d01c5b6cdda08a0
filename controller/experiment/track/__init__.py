"""The controller as it runs in service: blocks back to back, with the looking paid for."""
