"""What all calculations share: declaration, schemas, tables, errors, fitting and charts."""
