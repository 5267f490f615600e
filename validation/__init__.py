"""Checks of crnsa against exact values and published figures. Not part of the package."""
