"""One reader per problem type. Each detects the file format from the content and returns plain data."""
