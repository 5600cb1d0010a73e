"""What every setting shares: scenarios, arrivals, fading, the simulator base and its Gymnasium shells."""
