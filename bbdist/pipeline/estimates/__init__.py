"""From chunks of samples to exact order statistics, means, frequencies and their intervals."""
