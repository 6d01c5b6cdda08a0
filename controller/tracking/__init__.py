"""Following a changing channel: where to look and what to send. Pure, so it knows no bench."""
