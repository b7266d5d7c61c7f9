"""The pushover, from event to event, and its equivalent oscillator."""
