"""The flow diagram: what it shows, where each part goes, and its drawing."""
