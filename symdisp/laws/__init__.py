"""The distributions of the points, one to a file. `views` says what a law may offer."""
