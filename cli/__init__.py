"""The formflight command."""
