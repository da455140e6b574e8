"""Models in odin, the R language for differential equations."""
