"""The site. This folder holds its pages."""
