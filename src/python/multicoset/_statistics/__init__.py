"""How far an answer can be trusted: error bars, detection, the fit check and bounds."""
