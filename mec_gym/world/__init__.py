"""What a seed draws, for any setting: arrivals, fading and places."""
