"""Standard deviations of the blades' loads in; their variances, ratios and faulty gauges out."""
