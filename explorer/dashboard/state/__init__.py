"""What the server holds for one visitor: scenario, view, files, results and running jobs."""
