"""The model as a value: flows, equations, dwell times and groups, as the user wrote them."""
