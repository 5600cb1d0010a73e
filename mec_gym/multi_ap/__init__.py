"""Fair multi-resource allocation over several access points (Meskar and Liang, MobiHoc 2020)."""
