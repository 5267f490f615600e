"""What keeps a solve right: the control of its steps, and trying again with more care."""
