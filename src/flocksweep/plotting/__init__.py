"""Tables in, pictures out. Nothing here simulates."""
