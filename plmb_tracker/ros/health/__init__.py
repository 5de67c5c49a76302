"""What a node reports on /diagnostics about itself and its sensors."""
