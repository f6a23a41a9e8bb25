"""What is said of a network and of a result: measures, tables, summaries and the HTML page."""
