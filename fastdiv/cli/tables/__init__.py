"""Write the command's tables in each format, and read the chosen nodes back from them."""
