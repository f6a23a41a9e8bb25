"""Write the command's tables in each format, and read the ids back from them."""
