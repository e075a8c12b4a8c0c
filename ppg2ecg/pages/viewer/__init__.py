"""The viewer of a whole record, in which a reader also corrects it."""
