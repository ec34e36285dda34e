"""What any model returns. A model is known here only through the `Model` protocol."""
