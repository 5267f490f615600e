"""The schemes that exchange parameters, or noise, between simulations."""
