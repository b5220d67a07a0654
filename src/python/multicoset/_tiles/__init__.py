"""A power for every tile of time and frequency. The work is in the core (src/cpp/tiles)."""
