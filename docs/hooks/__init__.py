"""MkDocs hooks. MkDocs loads each by its path, so they do not import each other."""
