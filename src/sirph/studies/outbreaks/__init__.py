"""The verb `outbreaks`: the distribution of outbreak sizes."""
