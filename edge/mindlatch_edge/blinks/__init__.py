"""The blink code: detecting blinks, running the rounds and checking the digits. The host runs it too."""
