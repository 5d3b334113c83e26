"""What a user gives for each field of a problem, checked and stored. Private."""
