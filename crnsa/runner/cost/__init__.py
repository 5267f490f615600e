"""What a run costs: its prices, its pace, a trial of it, and the forecast that these give."""
