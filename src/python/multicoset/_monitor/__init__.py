"""What a survey does while it runs: buffering a pipe, recording, and serving its page."""
