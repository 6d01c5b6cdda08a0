"""The live page. It knows a run only by reading its record."""
