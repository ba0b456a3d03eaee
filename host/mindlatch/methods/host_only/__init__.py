"""Methods that run on the host alone. Nothing here is imported until a recipe names it."""
