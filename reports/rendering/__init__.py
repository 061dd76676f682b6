"""What turns the pages into a site and a PDF, with Quarto or without it."""
