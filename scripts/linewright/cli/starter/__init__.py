"""What `linewright init` writes: a commented study, and first candidates."""
