"""A motor integrated in time. It shares no code with the model that the controller uses."""
