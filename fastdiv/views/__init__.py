"""Networks and results as text, tables, pictures, HTML and networkx graphs."""
