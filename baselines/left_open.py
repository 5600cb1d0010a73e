"""What the papers leave open, and the range over which each such value is varied before a claim can fail."""

# Jiang et al.: connections and compute over what the tasks need, and the spread of demands about their mean.
AP_ROOM = (1.2, 2.0, 5.0)
COMPUTE_ROOM = (1.05, 1.2, 2.0)
SPREAD = (0.5, 0.9)
MGA_READINGS = (False, True)  # whether the modified cost ranks across users too

# Meskar and Liang: the users served at once, and factors on the arrival rate.
USERS_AT_ONCE = (5, 12, 20, 30, 60)
LOAD_FACTORS = (1.0, 1.25, 1.5)

# Qin et al.: the server of Fig. 8.
SERVER_HZ = (1e9, 2e9, 4e9)

# Chen et al.: the stages that stay on the device, and whether `random` stops at the first misfit.
PINNED = (("capture",), ("capture", "normalise"))
RANDOM_STOPS = (False, True)
