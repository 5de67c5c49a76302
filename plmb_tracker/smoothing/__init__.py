"""The best trajectories of a whole recording, from the filter's posteriors."""
