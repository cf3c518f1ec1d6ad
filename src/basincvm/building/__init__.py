"""A description of the layers in, their frozen geometry out."""
