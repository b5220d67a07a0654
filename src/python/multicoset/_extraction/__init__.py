"""One band's waveform, from the channels. `extractor` shows how the parts fit together."""
