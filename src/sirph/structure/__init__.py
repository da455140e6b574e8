"""A Model to plain flows, its roles and its matrices, or the term that prevents them."""
