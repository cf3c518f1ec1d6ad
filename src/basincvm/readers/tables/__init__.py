"""What all readers of tables share: cells, headings, positions and levels."""
