"""From a mean spectrum and its frames to a list of emitters."""
