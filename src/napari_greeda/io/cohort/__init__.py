"""From the paths or arrays that a user gives to named worms in physical units."""
