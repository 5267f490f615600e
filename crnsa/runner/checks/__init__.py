"""What a run checks beside its estimates, to know whether to doubt them."""
