"""How far earthquakes drive a frame, alone or in turn."""
