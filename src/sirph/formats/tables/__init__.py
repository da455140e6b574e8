"""The one reader of users' tables: bytes to a grid of cells, and cells to arrays, columns or a series."""
