"""How far each group's own record should move its rate from that of the book."""
