"""What the verbs share: one model or a batch solved, and the run to the end of its epidemic."""
