"""What rules follow: a file for each kind."""
