"""The points that unscaled greedy steps reach."""
