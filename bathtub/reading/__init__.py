"""From files to trips and counts. This is the only part of the package that needs pandas."""
