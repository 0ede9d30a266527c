"""The dock, a page for each of its four steps, and their parts. They hold no state of their own."""
