"""One folder for each family of problems, and one record for each problem."""
