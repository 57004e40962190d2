"""Small text files as people save them: encodings, numbers, tables and XML."""
