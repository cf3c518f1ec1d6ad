"""The built basin: columns and levels in, properties out."""
