"""The model language: `.sir` text to a Model."""
