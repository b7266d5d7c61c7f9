"""The hazard at a building: its curve, and the spectral shape of its rare shaking."""
