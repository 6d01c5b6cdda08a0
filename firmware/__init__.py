"""The step/dir controller's built image, and the harness that runs it."""
