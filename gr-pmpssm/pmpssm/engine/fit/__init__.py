"""From statistics to sources. Pure functions, batched over N covariances."""
