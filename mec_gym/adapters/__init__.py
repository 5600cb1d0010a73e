"""The Gymnasium, vector and PettingZoo forms of a simulator."""
