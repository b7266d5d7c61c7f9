"""Time histories of the oscillator: scaled to collapse, and after a mainshock."""
