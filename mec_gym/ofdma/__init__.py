"""Available processing capacity under OFDMA: devices split power between their CPU and subcarriers."""
