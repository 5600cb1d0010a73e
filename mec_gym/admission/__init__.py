"""Task-graph partition, admission and truthful prices, after Chen, Li, Lu, Zhou and Fu."""
