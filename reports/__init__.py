"""The site: its pages, their helpers, and a renderer for machines without Quarto."""
