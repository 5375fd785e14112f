"""What a stock is made of, wherever it came from: settings, tables, units, and what can be wrong with them."""
